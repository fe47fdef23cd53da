//! The header is what cbindgen makes of the source, and the Fortran module binds all of it.

use std::path::Path;
use std::{env, fs};

fn read(file: &str) -> String {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(file)).unwrap()
}

fn generate() -> String {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let config = cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap();
    let builder = cbindgen::Builder::new().with_config(config).with_src(root.join("src/lib.rs"));
    let mut header = Vec::new();
    builder.generate().unwrap().write(&mut header);
    String::from_utf8(header).unwrap()
}

#[test]
fn the_header_is_up_to_date() {
    let header = generate();
    if env::var_os("GDML_WRITE_HEADER").is_some() {
        fs::write(concat!(env!("CARGO_MANIFEST_DIR"), "/include/gdml.h"), &header).unwrap();
    }
    let is_current = read("include/gdml.h").lines().eq(header.lines());
    assert!(is_current, "include/gdml.h is out of date: run this test with GDML_WRITE_HEADER=1");
}

#[test]
fn fortran_has_every_function_and_status() {
    let (header, module) = (generate(), read("fortran/gdml.f90"));
    let code = || header.lines().map(str::trim).filter(|line| !line.starts_with("//"));
    let functions = code().filter_map(|line| line.split_once('(')?.0.rsplit([' ', '*']).next());
    let functions = functions.filter(|name| name.starts_with("gdml_"));
    let statuses = code().filter(|line| line.starts_with("GDML_"));
    let wanted: Vec<String> = functions
        .map(|name| format!("name='{name}'"))
        .chain(statuses.map(|line| line.trim_end_matches(',').to_owned()))
        .collect();
    assert!(wanted.len() > 15, "{wanted:?}");
    let lacking = Vec::from_iter(wanted.iter().filter(|text| !module.contains(*text)));
    assert!(lacking.is_empty(), "fortran/gdml.f90 lacks {lacking:?}");
}
