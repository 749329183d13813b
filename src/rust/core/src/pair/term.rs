//! One likelihood term on its way through the stages.

use crate::math::Real;

/// Which derivative of the cdf a term is.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    /// Both values are observed.
    Density,
    /// The first value is observed, and the second is censored.
    First,
    /// The second value is observed, and the first is censored.
    Second,
    /// Both values are censored.
    Cdf,
}

impl Kind {
    /// Which of the two values are observed.
    #[inline(always)]
    pub fn observed(self) -> [bool; 2] {
        [
            matches!(self, Self::Density | Self::First),
            matches!(self, Self::Density | Self::Second),
        ]
    }
}

/// The entries of [`Term::gradient`] that belong to the two values.
pub const CELL_DIRECTIONS: usize = 2;
/// The most directions of one component: two quantities, an overlap and a decay.
pub const LINK_DIRECTIONS: usize = 4;
/// The most parameters that a combination has of its own, as a max-mixture has a.
pub const OWN_DIRECTIONS: usize = 1;
/// The most directions in which the model's parameters act: the combination's, and two components'.
pub const MODEL_DIRECTIONS: usize = OWN_DIRECTIONS + 2 * LINK_DIRECTIONS;

/// One observation. All but the first two fields concern Y, which is evaluated at y = (1 − a)x.
#[derive(Clone, Copy)]
pub struct Point<R> {
    /// ξ.
    pub log_x: R,
    /// x = 1/z.
    pub x: R,
    /// u = e^(−y).
    pub u: R,
    /// 1 − u.
    pub above: R,
    /// u on the scale of Y's own process: exponential if inverted, and otherwise normal.
    pub s: R,
    /// log s, if inverted.
    pub log_s: R,
    /// −ds/dξ.
    pub v: R,
}

impl<R: Real> Point<R> {
    /// The point ξ = `log_x`, without the fields for Y.
    #[inline(always)]
    pub fn new(log_x: R) -> Self {
        Self {
            x: log_x.exp(),
            ..Self::filled(log_x)
        }
    }

    #[inline(always)]
    fn filled(x: R) -> Self {
        Self {
            log_x: x,
            x,
            u: x,
            above: x,
            s: x,
            log_s: x,
            v: x,
        }
    }
}

/// What is wanted of Y.
#[derive(Clone, Copy)]
pub struct Needs {
    /// 1 − a.
    pub share: f64,
    /// Whether C and its first derivatives are wanted, besides the density.
    pub cdf: bool,
    /// Whether the derivatives in ξ₁ and ξ₂ are wanted.
    pub in_cells: bool,
}

/// The derivatives of a max-stable ℓ; see [`crate::model::family::Derivatives`].
#[derive(Clone, Copy)]
pub struct Exponent<R> {
    /// p₁, p₂ and k.
    pub value: [R; 3],
    /// 1 − p₁ and 1 − p₂.
    pub q: [R; 2],
    /// The derivatives of `value` in w.
    pub by_w: [R; 3],
    /// The derivatives of `value` in each direction of the link.
    pub by_link: [[R; 3]; LINK_DIRECTIONS],
}

/// The cdf C of Y, as [C, E₁, E₂, G] with Eᵢ = −∂C/∂ξᵢ and G = ∂²C/∂ξ₁∂ξ₂.
#[derive(Clone, Copy)]
pub struct Joint<R> {
    /// The four values.
    pub value: [R; 4],
    /// C − u₁u₂, computed without cancellation.
    pub excess: R,
    /// The derivatives of `value` in ξ₁ and ξ₂.
    pub by_cell: [[R; 4]; CELL_DIRECTIONS],
    /// The derivatives of `value` in each direction of the link.
    pub by_link: [[R; 4]; LINK_DIRECTIONS],
}

/// A term (or a register of them). On the Fréchet scale it equals `factor` × exp(`linear`).
#[derive(Clone, Copy)]
pub struct Term<R> {
    /// The two observations.
    pub points: [Point<R>; 2],
    /// Scratch space, which ends up holding X's derivatives if there is an X.
    pub exponent: Exponent<R>,
    /// Y's cdf.
    pub joint: Joint<R>,
    /// The part of the log term that needs no logarithm.
    pub linear: R,
    /// The rest of the term.
    pub factor: R,
    /// The log term's derivatives in ξ₁, ξ₂, the combination's own parameters and each link.
    pub gradient: [R; CELL_DIRECTIONS + MODEL_DIRECTIONS],
}

impl<R: Real> Term<R> {
    /// A blank term.
    #[inline(always)]
    pub fn new(zero: R) -> Self {
        Self {
            points: [Point::filled(zero); 2],
            exponent: Exponent {
                value: [zero; 3],
                q: [zero; 2],
                by_w: [zero; 3],
                by_link: [[zero; 3]; LINK_DIRECTIONS],
            },
            joint: Joint {
                value: [zero; 4],
                excess: zero,
                by_cell: [[zero; 4]; CELL_DIRECTIONS],
                by_link: [[zero; 4]; LINK_DIRECTIONS],
            },
            linear: zero,
            factor: zero,
            gradient: [zero; CELL_DIRECTIONS + MODEL_DIRECTIONS],
        }
    }

    /// The log term.
    pub fn log_value(&self) -> R {
        self.linear + self.factor.ln()
    }
}
