//! A number that neither underflows nor overflows, for densities far in the tails.

use super::real::{constant_operands, Real};
use std::f64::consts::{LN_2, LOG2_E};
use std::ops::{Add, Div, Mul, Neg, Sub};

/// `mantissa` × 2^`exponent`, with the precision of a double.
#[derive(Debug, Clone, Copy)]
pub struct Wide {
    mantissa: f64,
    exponent: f64,
}

impl Wide {
    /// Widens a double.
    pub fn new(value: f64) -> Self {
        Self::scaled(value, 0.0)
    }

    fn scaled(value: f64, exponent: f64) -> Self {
        let (mantissa, shift) = libm::frexp(value);
        let exponent = if value == 0.0 {
            f64::MIN
        } else {
            exponent + f64::from(shift)
        };
        Self { mantissa, exponent }
    }

    /// The nearest double.
    pub fn value(self) -> f64 {
        self.in_units_of(0.0)
    }

    fn in_units_of(self, exponent: f64) -> f64 {
        libm::ldexp(
            self.mantissa,
            (self.exponent - exponent).clamp(-5e3, 5e3) as i32,
        )
    }

    /// Applies `f`, a function that is x to first order at zero and `large(x)` for large x.
    fn near_identity(self, f: fn(f64) -> f64, limit: f64, large: fn(Self) -> Self) -> Self {
        if self.exponent < -60.0 {
            self
        } else if self.value() > limit {
            large(self)
        } else {
            Self::new(f(self.value()))
        }
    }
}

impl Add for Wide {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        let unit = self.exponent.max(other.exponent);
        Self::scaled(self.in_units_of(unit) + other.in_units_of(unit), unit)
    }
}

impl Sub for Wide {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Wide {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        Self::scaled(
            self.mantissa * other.mantissa,
            self.exponent + other.exponent,
        )
    }
}

impl Div for Wide {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        Self::scaled(
            self.mantissa / other.mantissa,
            self.exponent - other.exponent,
        )
    }
}

impl Neg for Wide {
    type Output = Self;
    fn neg(self) -> Self {
        Self {
            mantissa: -self.mantissa,
            ..self
        }
    }
}

constant_operands!([] Wide);

impl Real for Wide {
    const LANES: usize = 1;

    fn splat(self, value: f64) -> Self {
        Self::new(value)
    }
    fn load(self, values: &[f64]) -> Self {
        Self::new(values[0])
    }
    fn store(self, values: &mut [f64]) {
        values[0] = self.value();
    }
    fn sum(self) -> f64 {
        self.value()
    }
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }
    fn if_less(self, bound: Self, yes: Self, no: Self) -> Self {
        if (self - bound).mantissa < 0.0 {
            yes
        } else {
            no
        }
    }
    fn abs(self) -> Self {
        Self {
            mantissa: self.mantissa.abs(),
            ..self
        }
    }
    fn sqrt(self) -> Self {
        let half = (0.5 * self.exponent).floor();
        Self::scaled(self.in_units_of(2.0 * half).sqrt(), half)
    }
    fn exp(self) -> Self {
        let x = self.value().clamp(-1e300, 1e300);
        let k = (x * LOG2_E).round();
        // Beyond 2⁵³ the remainder is rounding error, which the clamp keeps harmless.
        Self::scaled((x - k * LN_2).clamp(-1.0, 1.0).exp(), k)
    }
    fn exp_m1(self) -> Self {
        self.near_identity(f64::exp_m1, 40.0, Self::exp)
    }
    fn ln(self) -> Self {
        if self.exponent.abs() < 1000.0 {
            Self::new(self.value().ln())
        } else {
            Self::new(self.mantissa.ln() + self.exponent * LN_2)
        }
    }
    fn ln_1p(self) -> Self {
        self.near_identity(f64::ln_1p, 1e17, Self::ln)
    }
    fn split(self) -> (Self, Self) {
        (Self::new(self.mantissa), Self::new(self.exponent))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::assert_close;

    #[test]
    fn arithmetic_holds_beyond_the_range_of_a_double() {
        let tiny = Wide::new(-5000.0).exp();
        assert_close(
            (tiny * 3.0 + tiny + 0.0).ln().value(),
            4f64.ln() - 5000.0,
            1e-15,
        );
        assert_close((tiny.sqrt() / tiny).ln_1p().value(), 2500.0, 1e-15);
        assert_close(tiny.exp_m1().ln().value(), -5000.0, 1e-15);
        assert_eq!(tiny.if_less(tiny * 2.0, tiny + 1.0, tiny).value(), 1.0);
        assert_eq!((tiny - tiny).sqrt().value(), 0.0);
    }
}
