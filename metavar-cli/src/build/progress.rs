//! The progress bar. A build script has no terminal, so without the feature `cli` there is none.

#[cfg(feature = "cli")]
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// Counts variants on standard error, and is erased when dropped.
pub(crate) struct Progress {
    #[cfg(feature = "cli")]
    bar: ProgressBar,
}

#[cfg(feature = "cli")]
impl Progress {
    pub(crate) fn new(variants: u64, is_shown: bool) -> Self {
        let template = "{bar:30} {human_pos}/{human_len} variants, {eta} left  {wide_msg}";
        let bar = match ProgressStyle::with_template(template) {
            Ok(style) if is_shown => ProgressBar::new(variants).with_style(style),
            _ => ProgressBar::hidden(),
        };
        let bar = bar.with_finish(ProgressFinish::AndClear);
        bar.tick();
        Self { bar }
    }

    pub(crate) fn advance(&self, generator: &str, variants: usize) {
        self.bar.set_message(generator.to_owned());
        self.bar.inc(variants as u64);
    }
}

#[cfg(not(feature = "cli"))]
impl Progress {
    pub(crate) fn new(_: u64, _: bool) -> Self {
        Self {}
    }

    pub(crate) fn advance(&self, _: &str, _: usize) {}
}
