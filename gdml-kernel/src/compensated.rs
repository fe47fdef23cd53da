//! Sums whose terms nearly cancel.

/// A sum that keeps what each step rounds away (Ogita, Rump and Oishi 2005), and so is as good as
/// one in twice the precision.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Sum {
    rounded: f64,
    rest: f64,
}

impl Sum {
    pub(crate) fn add(&mut self, term: f64) {
        let rounded = self.rounded + term;
        let taken = rounded - self.rounded;
        self.rest += (self.rounded - (rounded - taken)) + (term - taken);
        self.rounded = rounded;
    }

    pub(crate) fn add_product(&mut self, a: f64, b: f64) {
        self.add(a * b);
        self.rest += a.mul_add(b, -(a * b));
    }

    pub(crate) fn add_multiple(&mut self, factor: f64, other: Self) {
        self.add_product(factor, other.rounded);
        self.rest += factor * other.rest;
    }

    pub(crate) fn value(self) -> f64 {
        self.rounded + self.rest
    }
}

/// The sum of some rows of this width.
pub(crate) fn sum_of_rows(rows: &[f64], width: usize) -> Vec<Sum> {
    let mut sums = vec![Sum::default(); width];
    for row in rows.chunks(width) {
        sums.iter_mut().zip(row).for_each(|(sum, &term)| sum.add(term));
    }
    sums
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_terms_outlive_large_ones() {
        let sums = sum_of_rows(&[1e17, 2.0, 1.0, 1e17, -1e17, -1e17], 2);
        assert_eq!([sums[0].value(), sums[1].value()], [1.0, 2.0]);
        let mut sum = Sum::default();
        sum.add_product(1.0 + f64::EPSILON, 1.0 - f64::EPSILON);
        sum.add(-1.0);
        assert_eq!(sum.value(), -f64::EPSILON.powi(2));
    }
}
