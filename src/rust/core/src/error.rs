//! What can go wrong in the engine.

/// A failure, with a message that is fit to show a user.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Error {
    /// The request cannot be met as it stands.
    #[error("{0}")]
    Input(String),
    /// The arithmetic failed on a valid request.
    #[error("{0}")]
    Numerical(String),
    /// The request would need so many bytes, which is more than is allowed.
    #[error("The request would need {0:.0} bytes of memory, which is more than is allowed.")]
    Memory(f64),
    /// The system refused an allocation.
    #[error("Out of memory.")]
    Exhausted,
    /// The job was asked to stop.
    #[error("Interrupted.")]
    Interrupted,
    /// A fault in the package.
    #[error("{0}")]
    Internal(String),
}

/// The engine's result type.
pub type Result<T> = std::result::Result<T, Error>;
