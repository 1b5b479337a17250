//! What is known of a run when its event loop is compiled, so that a feature that is off costs nothing.

pub trait Features {
    /// There are no nodes and no shared lines, a failed compare-and-swap is an RMW, each cell has a queue, and nothing is
    /// snooped. Nor are there signals or crashes.
    const ARE_PLAIN: bool;
    const MAY_BUFFER: bool;
}

pub struct Plain;

impl Features for Plain {
    const ARE_PLAIN: bool = true;
    const MAY_BUFFER: bool = false;
}

pub struct PlainWithBuffers;

impl Features for PlainWithBuffers {
    const ARE_PLAIN: bool = true;
    const MAY_BUFFER: bool = true;
}

/// Nothing is known.
pub struct General;

impl Features for General {
    const ARE_PLAIN: bool = false;
    const MAY_BUFFER: bool = true;
}
