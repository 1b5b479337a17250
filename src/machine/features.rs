//! What is known of a run when its event loop is compiled, so that a feature that is off costs nothing.

pub trait Features {
    /// There are no nodes and no shared lines, a failed compare-and-swap is an RMW, each cell has a queue, and nothing is
    /// snooped. Nor are there store buffers, signals or crashes.
    const ARE_PLAIN: bool;
}

pub struct Plain;

impl Features for Plain {
    const ARE_PLAIN: bool = true;
}

/// Nothing is known.
pub struct General;

impl Features for General {
    const ARE_PLAIN: bool = false;
}
