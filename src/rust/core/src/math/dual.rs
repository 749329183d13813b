//! Forward-mode differentiation: a formula written on [`Dual`] gives its exact derivatives.

use super::Real;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// A value and its derivatives in `N` directions.
#[derive(Debug, Clone, Copy)]
pub struct Dual<R, const N: usize> {
    /// The value.
    pub value: R,
    /// The derivatives.
    pub slope: [R; N],
}

/// A scalar with its derivatives in `N` parameters; `Jet<0>` is a plain number.
pub type Jet<const N: usize> = Dual<f64, N>;

impl<R: Real, const N: usize> Dual<R, N> {
    /// A value that depends on nothing.
    #[inline(always)]
    pub fn constant(value: R) -> Self {
        Self {
            value,
            slope: [value.splat(0.0); N],
        }
    }

    /// The variable of direction `direction`; a constant if there is no such direction.
    #[inline(always)]
    pub fn variable(value: R, direction: usize) -> Self {
        let mut dual = Self::constant(value);
        if direction < N {
            dual.slope[direction] = value.splat(1.0);
        }
        dual
    }

    /// f(self), given the value and the derivative of f.
    #[inline(always)]
    pub fn chain(mut self, value: R, derivative: R) -> Self {
        for i in 0..N {
            self.slope[i] = self.slope[i] * derivative;
        }
        Self { value, ..self }
    }

    /// f(self, other), given the value and the two partial derivatives of f.
    #[inline(always)]
    pub fn chain2(mut self, other: Self, value: R, partials: [R; 2]) -> Self {
        for i in 0..N {
            self.slope[i] = self.slope[i].mul_add(partials[0], other.slope[i] * partials[1]);
        }
        Self { value, ..self }
    }

    /// The product with a number that depends on nothing.
    #[inline(always)]
    pub fn scale(self, factor: R) -> Self {
        self.chain(self.value * factor, factor)
    }

    /// 1 − x.
    #[inline(always)]
    pub fn complement(self) -> Self {
        -self + 1.0
    }

    /// 1 / x.
    #[inline(always)]
    pub fn recip(self) -> Self {
        let inverse = self.value.recip();
        self.chain(inverse, -(inverse * inverse))
    }

    /// x².
    #[inline(always)]
    pub fn square(self) -> Self {
        self.chain(self.value * self.value, self.value * 2.0)
    }

    /// √x.
    #[inline(always)]
    pub fn sqrt(self) -> Self {
        let root = self.value.sqrt();
        self.chain(root, root.splat(0.5) / root)
    }

    /// eˣ.
    #[inline(always)]
    pub fn exp(self) -> Self {
        let value = self.value.exp();
        self.chain(value, value)
    }

    /// eˣ − 1.
    #[inline(always)]
    pub fn exp_m1(self) -> Self {
        let value = self.value.exp_m1();
        self.chain(value, value + 1.0)
    }

    /// log x.
    #[inline(always)]
    pub fn ln(self) -> Self {
        self.chain(self.value.ln(), self.value.recip())
    }

    /// log(1 + x).
    #[inline(always)]
    pub fn ln_1p(self) -> Self {
        self.chain(self.value.ln_1p(), (self.value + 1.0).recip())
    }

    /// xᵖ, for x > 0.
    #[inline(always)]
    pub fn pow(self, power: Self) -> Self {
        (self.ln() * power).exp()
    }

    /// `yes` where `test < 0`, and `no` elsewhere.
    #[inline(always)]
    pub fn if_negative(test: R, mut yes: Self, no: Self) -> Self {
        for i in 0..N {
            yes.slope[i] = test.if_negative(yes.slope[i], no.slope[i]);
        }
        Self {
            value: test.if_negative(yes.value, no.value),
            ..yes
        }
    }

    /// |x|.
    #[inline(always)]
    pub fn abs(self) -> Self {
        Self::if_negative(self.value, -self, self)
    }
}

macro_rules! linear {
    ($($trait:ident $method:ident),*) => {$(
        impl<R: Real, const N: usize> $trait for Dual<R, N> {
            type Output = Self;
            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for i in 0..N {
                    self.slope[i] = self.slope[i].$method(other.slope[i]);
                }
                Self { value: self.value.$method(other.value), ..self }
            }
        }

        impl<R: Real, const N: usize> $trait<f64> for Dual<R, N> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, constant: f64) -> Self {
                Self { value: self.value.$method(constant), ..self }
            }
        }
    )*};
}
linear!(Add add, Sub sub);

impl<R: Real, const N: usize> Mul for Dual<R, N> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        self.chain2(other, self.value * other.value, [other.value, self.value])
    }
}

impl<R: Real, const N: usize> Mul<f64> for Dual<R, N> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, constant: f64) -> Self {
        self.scale(self.value.splat(constant))
    }
}

impl<R: Real, const N: usize> Div for Dual<R, N> {
    type Output = Self;
    #[inline(always)]
    fn div(self, other: Self) -> Self {
        let inverse = other.value.recip();
        let value = self.value * inverse;
        self.chain2(other, value, [inverse, -(value * inverse)])
    }
}

impl<R: Real, const N: usize> Neg for Dual<R, N> {
    type Output = Self;
    #[inline(always)]
    fn neg(mut self) -> Self {
        for i in 0..N {
            self.slope[i] = -self.slope[i];
        }
        Self {
            value: -self.value,
            ..self
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::{assert_close, slope};

    #[test]
    fn derivatives_match_differences() {
        let f = |x: f64, y: f64| {
            let (x, y) = (Jet::<2>::variable(x, 0), Jet::variable(y, 1));
            let top = (x.pow(y) + y.exp_m1() * 2.0).sqrt() - (x - y).abs().ln_1p();
            top / (x.square() + y.recip()).complement()
        };
        assert_close(f(0.7, 1.9).slope[0], slope(|x| f(x, 1.9).value, 0.7), 1e-6);
        assert_close(f(0.7, 1.9).slope[1], slope(|y| f(0.7, y).value, 1.9), 1e-5);
    }
}
