//! User-defined nodes: operations that another crate adds to the language.

use std::sync::Arc;

use metavar_runtime::Stencil;

use crate::host::{Host, host_failure};
use crate::{HostError, Parameters, Returnable, jit};

/// What a [`Node`] computes.
pub trait Node: Lowering {
    /// The operands, as a tuple.
    type Operands: Parameters;
    /// The result.
    type Output: Returnable;

    /// The name, for messages.
    fn name(&self) -> &str;

    /// The result, or `None` to fail with [`Lowering::error`].
    ///
    /// The interpreter runs this, and so does any back end that the node gives no code for.
    fn evaluate(&self, operands: Self::Operands) -> Option<Self::Output>;
}

/// How the compiling back ends run a [`Node`].
///
/// # Safety
///
/// The code must do what [`Node::evaluate`] does, and nothing else.
pub unsafe trait Lowering: Send + Sync + 'static {
    /// The error with which the node fails.
    fn error(&self) -> HostError;

    /// The stencil that computes the node with the registers of `site`, or `None` to have
    /// `evaluate` called. It has no holes, and a second exit if it can fail.
    ///
    /// A node must have a stencil for every site or for none. One of more than three operands is
    /// never asked.
    fn stencil(
        &self,
        _site: &jit::Site,
    ) -> Option<Result<Stencil<'static>, metavar_runtime::Error>> {
        None
    }

    /// Builds the node's LLVM instructions, or returns `None` to have `evaluate` called.
    #[cfg(feature = "llvm")]
    fn build_llvm<'c>(
        &self,
        _site: &crate::llvm::Site<'_, 'c>,
    ) -> Result<Option<crate::llvm::Built<'c>>, HostError> {
        Ok(None)
    }
}

pub(crate) fn host<N: Node>(node: N) -> Host {
    let node = Arc::new(node);
    let evaluated = Arc::clone(&node);
    let mut host = Host::new(
        node.name(),
        N::Operands::TYPES,
        N::Output::TYPE,
        move |bits| {
            // SAFETY: a host is given a value for each parameter.
            let operands = unsafe { N::Operands::read(bits) };
            let result = evaluated.evaluate(operands).map(Returnable::encode);
            result.ok_or_else(|| host_failure(evaluated.error()))
        },
    );
    host.has_stencil = jit::Site::example(&host).is_some_and(|site| node.stencil(&site).is_some());
    host.node = Some(node);
    host
}
