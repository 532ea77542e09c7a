//! What a MetaVar stencil library is to contain.
