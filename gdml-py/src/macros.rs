//! What every module with Python names needs.

/// Defines a module's `register`, which adds the listed functions and classes to the Python module.
macro_rules! exports {
    ($($function:ident),* $(; $($class:ident),*)?) => {
        pub(crate) fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
            $(module.add_function(wrap_pyfunction!($function, module)?)?;)*
            $($(module.add_class::<$class>()?;)*)?
            Ok(())
        }
    };
}
pub(crate) use exports;
