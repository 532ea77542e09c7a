//! Where a run's imports come from.

use std::{fs, path::PathBuf};

use metavar_runtime::Library;

use super::executor::{Executor, IMAGE_ADDRESS, Image, Segment};
use crate::Error;

/// The files given to `--import-from`, by kind.
pub(super) struct Files {
    /// For the system to find and load.
    pub shared_libraries: Vec<PathBuf>,
    objects: Vec<Vec<u8>>,
}

impl Files {
    pub(super) fn sort(paths: &[PathBuf]) -> Self {
        let (mut shared_libraries, mut objects) = (Vec::new(), Vec::new());
        for path in paths {
            match path.is_file().then(|| fs::read(path)) {
                Some(Ok(bytes)) if Image::is_object(&bytes) => objects.push(bytes),
                _ => shared_libraries.push(path.clone()),
            }
        }
        Self {
            shared_libraries,
            objects,
        }
    }

    /// Gives `executor` the objects, and the places that `break` and `return` name.
    pub(super) fn load_objects(
        &self,
        library: &Library<'_>,
        executor: &mut Executor,
    ) -> Result<Image, Error> {
        let objects: Vec<_> = self.objects.iter().map(Vec::as_slice).collect();
        let image = Image::link(&objects, library.isa(), (IMAGE_ADDRESS, 0), |name| {
            executor.native_import(name)
        })
        .map_err(|cause| Error::new(format!("cannot load an object to import from: {cause}")))?;
        let landings = Segment::landings(library);
        executor.set_segments(image.segments.iter().cloned().chain([landings]).collect());
        Ok(image)
    }
}

/// The objects' symbols, and then the machine's.
pub(super) struct Imports<'a> {
    pub image: &'a Image,
    pub executor: &'a Executor,
}

impl Imports<'_> {
    pub(super) fn find(&self, name: &str) -> Option<u64> {
        self.image
            .import(name)
            .or_else(|| self.executor.import(name))
    }
}
