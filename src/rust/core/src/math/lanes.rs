//! [`Real`] on vector registers, and the choice of an instruction set at run time.

use super::real::{constant_operands, polynomial, Real};
use crate::{Error, Result};
use pulp::Simd;
use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};
use std::ops::{Add, Div, Mul, Neg, Sub};

/// Two registers of doubles in the instruction set `S`. The formulas are long chains of dependent
/// steps, and a second chain keeps the processor busy while the first waits.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Lanes<S: Simd>([S::f64s; 2], S);

/// Applies an instruction to both registers.
macro_rules! both {
    ($instruction:ident($first:expr $(, $rest:expr)*)) => {{
        let (first, simd) = ($first, $first.1);
        Lanes(
            [simd.$instruction(first.0[0] $(, $rest.0[0])*), simd.$instruction(first.0[1] $(, $rest.0[1])*)],
            simd,
        )
    }};
}

macro_rules! operators {
    ($($trait:ident $method:ident $instruction:ident),*) => {$(
        impl<S: Simd> $trait for Lanes<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                both!($instruction(self, other))
            }
        }
    )*};
}
operators!(Add add add_f64s, Sub sub sub_f64s, Mul mul mul_f64s, Div div div_f64s);
constant_operands!([S: Simd] Lanes<S>);

impl<S: Simd> Neg for Lanes<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        both!(neg_f64s(self))
    }
}

/// Adding 1.5 × 2⁵² rounds a number to an integer, and leaves that integer in the low bits.
const ROUNDER: f64 = 6755399441055744.0;
/// The part of log 2 that `LN_2` misses.
const LN_2_REST: f64 = 2.3190468138462996e-17;
/// Chebyshev fit to (eʳ − 1 − r)/r² on |r| ≤ log(2)/2.
const EXP: [f64; 10] = [
    0.5000000000000001,
    0.16666666666666669,
    0.04166666666662413,
    0.008333333333330062,
    0.0013888888917213717,
    0.00019841269863053618,
    2.4801521295954376e-05,
    2.7557268459997064e-06,
    2.7620088445409746e-07,
    2.510038549551032e-08,
];
/// Chebyshev fit to 2 atanh(s)/s in s², on |s| ≤ 3 − 2√2.
const LOG: [f64; 8] = [
    2.0,
    0.666666666666667,
    0.3999999999989945,
    0.28571428626001427,
    0.22222211130560726,
    0.18182889433757515,
    0.15331711346672997,
    0.14616576421644387,
];

impl<S: Simd> Lanes<S> {
    /// pulp has no portable 64-bit shift; the compiler turns this loop into one.
    #[inline(always)]
    fn map_bits(mut self, change: impl Fn(u64) -> u64) -> Self {
        for bits in bytemuck::cast_slice_mut::<_, u64>(&mut self.0) {
            *bits = change(*bits);
        }
        self
    }

    /// eˣ as 2ᵏ(1 + p), for x held within the range of a double.
    #[inline(always)]
    fn exp_parts(self) -> (Self, Self) {
        let (least, most) = (self.splat(-709.0), self.splat(709.0));
        let above = both!(max_f64s(least, self));
        let x = both!(min_f64s(most, above));
        let rounded = x.mul_add(x.splat(LOG2_E), x.splat(ROUNDER + 1023.0));
        let k = rounded - (ROUNDER + 1023.0);
        let r = k.mul_add(x.splat(-LN_2_REST), k.mul_add(x.splat(-LN_2), x));
        // At the lower limit the biased exponent is zero, and so is the result.
        (
            rounded.map_bits(|bits| bits << 52),
            (r * r).mul_add(polynomial(r, &EXP), r),
        )
    }
}

impl<S: Simd> Real for Lanes<S> {
    const LANES: usize = 2 * S::F64_LANES;

    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        Self([self.1.splat_f64s(value); 2], self.1)
    }
    #[inline(always)]
    fn load(self, values: &[f64]) -> Self {
        let registers = S::as_simd_f64s(&values[..Self::LANES]).0;
        // Without an instruction in between, the compiler copies the bytes through the stack.
        let (simd, zero) = (self.1, self.1.splat_f64s(0.0));
        Self(
            [
                simd.add_f64s(registers[0], zero),
                simd.add_f64s(registers[1], zero),
            ],
            simd,
        )
    }
    #[inline(always)]
    fn store(self, values: &mut [f64]) {
        let registers = S::as_mut_simd_f64s(&mut values[..Self::LANES]).0;
        [registers[0], registers[1]] = self.0;
    }
    #[inline(always)]
    fn sum(self) -> f64 {
        self.1
            .reduce_sum_f64s(self.1.add_f64s(self.0[0], self.0[1]))
    }
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        both!(mul_add_f64s(self, factor, term))
    }
    #[inline(always)]
    fn if_less(self, bound: Self, yes: Self, no: Self) -> Self {
        let simd = self.1;
        let first = simd.select_f64s(
            simd.less_than_f64s(self.0[0], bound.0[0]),
            yes.0[0],
            no.0[0],
        );
        let second = simd.select_f64s(
            simd.less_than_f64s(self.0[1], bound.0[1]),
            yes.0[1],
            no.0[1],
        );
        Self([first, second], simd)
    }
    #[inline(always)]
    fn abs(self) -> Self {
        both!(abs_f64s(self))
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        both!(sqrt_f64s(self))
    }
    #[inline(always)]
    fn exp(self) -> Self {
        let (power, rest) = self.exp_parts();
        power.mul_add(rest, power)
    }
    #[inline(always)]
    fn exp_m1(self) -> Self {
        let (power, rest) = self.exp_parts();
        power.mul_add(rest, power - 1.0)
    }
    #[inline(always)]
    fn ln(self) -> Self {
        let (mantissa, exponent) = self.split();
        let s = (mantissa - 1.0) / (mantissa + 1.0);
        exponent.mul_add(self.splat(LN_2), s * polynomial(s * s, &LOG))
    }
    #[inline(always)]
    fn ln_1p(self) -> Self {
        let sum = self + 1.0;
        sum.ln() + (self - (sum - 1.0)) / sum
    }
    /// The mantissa lies in [1/√2, √2).
    #[inline(always)]
    fn split(self) -> (Self, Self) {
        const LOWEST: u64 = FRAC_1_SQRT_2.to_bits();
        let shifted = self.map_bits(|bits| bits.wrapping_add(1f64.to_bits() - LOWEST));
        let mantissa = shifted.map_bits(|bits| (bits & ((1 << 52) - 1)) + LOWEST);
        let biased = shifted.map_bits(|bits| (bits >> 52) | ROUNDER.to_bits());
        (mantissa, biased - (ROUNDER + 1023.0))
    }
    #[inline(always)]
    fn vectorised<T>(self, body: impl FnOnce() -> T) -> T {
        self.1.vectorize(body)
    }
}

/// A job that can run on any instruction set.
pub trait WithLanes {
    /// What the job returns.
    type Output;
    /// Runs the job with numbers of the type of `zero`.
    fn run<R: Real>(self, zero: R) -> Self::Output;
}

/// An instruction set that this processor has.
#[derive(Debug, Clone, Copy)]
pub enum InstructionSet {
    /// One number at a time, with the system's mathematical library.
    Scalar,
    /// Four numbers at a time.
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    /// Eight numbers at a time.
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    /// Two numbers at a time.
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
}

/// The greatest [`Real::LANES`] of any instruction set.
pub const MAX_LANES: usize = 16;

impl InstructionSet {
    /// Every set that this processor has, with its name, the widest first.
    pub fn available() -> Vec<(&'static str, Self)> {
        let sets = [
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new().map(|simd| ("avx512", Self::Avx512(simd))),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(|simd| ("avx2", Self::Avx2(simd))),
            #[cfg(target_arch = "aarch64")]
            pulp::aarch64::Neon::try_new().map(|simd| ("neon", Self::Neon(simd))),
            Some(("scalar", Self::Scalar)),
        ];
        sets.into_iter().flatten().collect()
    }

    /// The widest set that this processor has.
    pub fn widest() -> Self {
        Self::available()[0].1
    }

    /// The set called `name`.
    pub fn named(name: &str) -> Result<Self> {
        let sets = Self::available();
        let found = sets.iter().find(|set| set.0 == name);
        found.map(|set| set.1).ok_or_else(|| {
            let names: Vec<_> = sets.iter().map(|set| set.0).collect();
            Error::Input(format!(
                "`options(maxmix.simd)` is \"{name}\", which this processor lacks. Use one of {}.",
                names.join(", ")
            ))
        })
    }

    /// Runs `job` on this instruction set.
    pub fn dispatch<J: WithLanes>(self, job: J) -> J::Output {
        match self {
            Self::Scalar => job.run(0.0),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(simd) => job.run(Lanes([Simd::splat_f64s(simd, 0.0); 2], simd)),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(simd) => job.run(Lanes([Simd::splat_f64s(simd, 0.0); 2], simd)),
            #[cfg(target_arch = "aarch64")]
            Self::Neon(simd) => job.run(Lanes([Simd::splat_f64s(simd, 0.0); 2], simd)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::assert_close;

    struct Elementary;

    impl WithLanes for Elementary {
        type Output = ();
        fn run<R: Real>(self, zero: R) {
            let agree = |found: R, expected: f64| {
                assert_close(found.sum() / R::LANES as f64 / expected, 1.0, 2e-15)
            };
            for i in 0..2000 {
                let x = 1e-12 * 1.017f64.powi(i);
                for x in [x, -x] {
                    agree(zero.splat(x).exp(), x.exp());
                    agree(zero.splat(x).exp_m1(), x.exp_m1());
                    agree(zero.splat(x.exp()).ln(), x.exp().ln());
                }
                agree(zero.splat(x).ln_1p(), x.ln_1p());
            }
            assert_eq!(zero.splat(-1e9).exp().sum(), 0.0);
        }
    }

    #[test]
    fn elementary_functions_match_the_system_library() {
        for (_, set) in InstructionSet::available() {
            set.dispatch(Elementary);
        }
    }

    #[test]
    fn an_absent_instruction_set_is_refused() {
        assert!(InstructionSet::named("scalar").is_ok());
        assert!(matches!(InstructionSet::named("mmx"), Err(Error::Input(_))));
    }
}
