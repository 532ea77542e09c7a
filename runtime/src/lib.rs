//! Opens MetaVar stencil libraries and patches them into running code.
