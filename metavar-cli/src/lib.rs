//! Builds copy-and-patch stencil libraries from a spec.
