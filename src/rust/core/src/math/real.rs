//! The arithmetic in which every pair formula is written, once.

use std::ops::{Add, Div, Mul, Neg, Sub};

/// One number, or a vector register of them.
///
/// A value carries the proof that its instruction set exists, so constants are made from a value
/// that is already at hand (`x.splat(0.5)`). Code that is generic over `Real` must be
/// `#[inline(always)]` up to a call of [`Real::vectorised`], or it loses the vector instructions.
pub trait Real:
    Copy
    + Send
    + Sync
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
{
    /// How many numbers a value holds.
    const LANES: usize;

    /// `value` in every lane.
    fn splat(self, value: f64) -> Self;
    /// The first `LANES` of `values`.
    fn load(self, values: &[f64]) -> Self;
    /// Writes the lanes to the start of `values`.
    fn store(self, values: &mut [f64]);
    /// The sum of the lanes.
    fn sum(self) -> f64;
    /// `self * factor + term`.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    /// `yes` where `self < bound`, and `no` elsewhere (as where either is NaN).
    fn if_less(self, bound: Self, yes: Self, no: Self) -> Self;
    /// The absolute value.
    fn abs(self) -> Self;
    /// The square root.
    fn sqrt(self) -> Self;
    /// eˣ.
    fn exp(self) -> Self;
    /// eˣ − 1, accurate near zero.
    fn exp_m1(self) -> Self;
    /// The logarithm of a positive, normal number.
    fn ln(self) -> Self;
    /// log(1 + x), accurate near zero.
    fn ln_1p(self) -> Self;
    /// A positive, normal number as m × 2ᵉ, with m within a factor of two of 1.
    fn split(self) -> (Self, Self);

    /// Runs `body` in a function of its own that is compiled for this instruction set.
    #[inline(always)]
    fn vectorised<T>(self, body: impl FnOnce() -> T) -> T {
        body()
    }

    /// 1 / x.
    #[inline(always)]
    fn recip(self) -> Self {
        self.splat(1.0) / self
    }

    /// 1 − x.
    #[inline(always)]
    fn complement(self) -> Self {
        self.splat(1.0) - self
    }

    /// `yes` where `self < 0`, and `no` elsewhere.
    #[inline(always)]
    fn if_negative(self, yes: Self, no: Self) -> Self {
        self.if_less(self.splat(0.0), yes, no)
    }
}

/// Σ cᵢxⁱ, for an even number of coefficients. Neighbouring terms are paired first, and longer
/// polynomials run as two interleaved chains, since latency rather than throughput limits Horner.
#[inline(always)]
pub fn polynomial<R: Real, const N: usize>(x: R, c: &[f64; N]) -> R {
    #[inline(always)]
    fn pair<R: Real>(x: R, c: &[f64], i: usize) -> R {
        x.mul_add(x.splat(c[2 * i + 1]), x.splat(c[2 * i]))
    }
    let (x2, pairs) = (x * x, N / 2);
    let x4 = x2 * x2;
    let mut sum = if pairs % 2 == 1 {
        pair(x, c, pairs - 1)
    } else {
        pair(x, c, pairs - 1).mul_add(x2, pair(x, c, pairs - 2))
    };
    for i in (0..(pairs - 1) / 2).rev() {
        sum = sum.mul_add(x4, pair(x, c, 2 * i + 1).mul_add(x2, pair(x, c, 2 * i)));
    }
    sum
}

/// Implements `x + 1.0`, `x - 1.0` and `x * 2.0` for a type that implements [`Real`].
macro_rules! constant_operands {
    ([$($generics:tt)*] $type:ty) => {
        constant_operands!([$($generics)*] $type, Add add);
        constant_operands!([$($generics)*] $type, Sub sub);
        constant_operands!([$($generics)*] $type, Mul mul);
    };
    ([$($generics:tt)*] $type:ty, $trait:ident $method:ident) => {
        impl<$($generics)*> std::ops::$trait<f64> for $type {
            type Output = Self;
            #[inline(always)]
            fn $method(self, constant: f64) -> Self {
                std::ops::$trait::$method(self, self.splat(constant))
            }
        }
    };
}
pub(crate) use constant_operands;

macro_rules! from_std {
    ($($method:ident)*) => {$(
        #[inline(always)]
        fn $method(self) -> Self {
            f64::$method(self)
        }
    )*};
}

impl Real for f64 {
    const LANES: usize = 1;

    from_std!(abs sqrt exp ln ln_1p);

    // The library's own is slow, and only needed near zero.
    #[inline(always)]
    fn exp_m1(self) -> Self {
        if f64::abs(self) < 0.25 {
            f64::exp_m1(self)
        } else {
            f64::exp(self) - 1.0
        }
    }
    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        value
    }
    #[inline(always)]
    fn load(self, values: &[f64]) -> Self {
        values[0]
    }
    #[inline(always)]
    fn store(self, values: &mut [f64]) {
        values[0] = self;
    }
    #[inline(always)]
    fn sum(self) -> f64 {
        self
    }
    // A fused operation would be a slow library call on processors that lack it.
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }
    #[inline(always)]
    fn if_less(self, bound: Self, yes: Self, no: Self) -> Self {
        if self < bound {
            yes
        } else {
            no
        }
    }
    #[inline(always)]
    fn split(self) -> (Self, Self) {
        let (mantissa, exponent) = libm::frexp(self);
        (mantissa, f64::from(exponent))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn polynomials_sum_the_geometric_series() {
        assert_eq!(polynomial(2.0, &[1.0; 2]), 3.0);
        assert_eq!(polynomial(2.0, &[1.0; 8]), 255.0);
        assert_eq!(polynomial(2.0, &[1.0; 10]), 1023.0);
        assert_eq!(polynomial(10.0, &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]), 654321.0);
    }
}
