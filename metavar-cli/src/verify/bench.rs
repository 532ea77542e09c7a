//! A worker that holds the harness and a batch of references, and runs trials in it.
//!
//! Hundreds of trials share one message. The harness stops a reference before it can fault, so a
//! crash is rare; when there is one, the trials of that message are run singly to find it.

use std::{collections::BTreeSet, ops::Range, time::Duration};

use metavar_runtime::Library;
use metavar_spec::Plan;

use super::{
    imports::only_computes,
    reference::REFERENCE_PREFIX,
    search::FUEL,
    stitch,
    subject::{Input, Subject},
    trial::{
        MAILBOX_SIZE, MOST_TRIALS, Observation, Performance, Placement, REGION_SIZE, REPLY_ADDRESS,
        REQUEST_ADDRESS, Reply, Request, STACK_SIZE, Status, region_count,
    },
};
use crate::{
    Error,
    run::executor::{
        BREAK_ADDRESS, Executor, FALLBACK, IMAGE_ADDRESS, Image, Outcome, RETURN_ADDRESS, Segment,
        region_address,
    },
};

/// The processor time for one message, which is hundreds of times what it needs.
const TIME_LIMIT: Duration = Duration::from_secs(1);

/// The references' address, and the gap between their sections.
pub(super) const HOME: (u64, usize) = (IMAGE_ADDRESS, 0);
/// Here each constant has another address and other neighbours.
pub(super) const ELSEWHERE: (u64, usize) = (IMAGE_ADDRESS + 0x0a5b_0000, 0x1350);

/// How a stencil fared on an input.
pub(super) struct Trial {
    pub seen: Observation,
    pub placement: Placement,
    /// Nothing if the stencil was not entered.
    pub stencil: Option<Result<Performance, Outcome>>,
}

pub(super) struct Bench<'a> {
    library: &'a Library<'a>,
    plan: &'a Plan,
    executor: &'a mut Executor,
    /// What the user's shared libraries define.
    offered: &'a BTreeSet<String>,
    pub objects: [&'a [u8]; 2],
    pub image: Image,
    /// Where the locals of references and stencils lay in the last message.
    pub stack: Range<u64>,
}

impl<'a> Bench<'a> {
    pub fn new(
        library: &'a Library<'a>,
        plan: &'a Plan,
        executor: &'a mut Executor,
        offered: &'a BTreeSet<String>,
        objects: [&'a [u8]; 2],
    ) -> Result<Self, Error> {
        let mut bench = Self {
            library,
            plan,
            executor,
            offered,
            objects,
            image: Image::default(),
            stack: 0..0,
        };
        bench.load_at(HOME)?;
        Ok(bench)
    }

    /// Starts afresh, with the references at [`HOME`] or [`ELSEWHERE`].
    pub fn load_at(&mut self, place: (u64, usize)) -> Result<(), Error> {
        self.image = Image::link(&self.objects, self.library.isa(), place, |name| {
            self.executor
                .native_import(name)
                .filter(|_| self.is_harmless(name))
        })
        .map_err(|cause| Error::new(format!("cannot load a reference: {cause}")))?;
        let regions = (0..region_count(self.plan))
            .map(|region| Segment::zeroes(region_address(region), REGION_SIZE as usize));
        let mailboxes =
            [REQUEST_ADDRESS, REPLY_ADDRESS].map(|address| Segment::zeroes(address, MAILBOX_SIZE));
        let segments = std::mem::take(&mut self.image.segments)
            .into_iter()
            .chain(regions)
            .chain(mailboxes);
        self.executor
            .set_segments(segments.chain([Segment::landings(self.library)]).collect());
        // A message without stencils still needs some code to be mapped.
        self.executor.load(vec![0]);
        Ok(())
    }

    fn is_harmless(&self, name: &str) -> bool {
        only_computes(name) || self.offered.contains(name)
    }

    /// An import that `metavar run` has without our objects.
    pub fn system_import(&self, name: &str) -> Option<u64> {
        self.executor
            .import(name)
            .filter(|_| self.is_harmless(name))
    }

    /// What a stencil gets for an import, if there is one to be had.
    pub fn import(&self, name: &str) -> Option<u64> {
        self.image.import(name).or_else(|| self.system_import(name))
    }

    /// Runs only the reference. Where it crashed or hung there is no observation.
    pub fn observe(
        &mut self,
        subject: &Subject<'_>,
        inputs: &[&Input],
        fuel: u64,
    ) -> Result<Vec<Option<Observation>>, Error> {
        let mut observations = Vec::new();
        for inputs in inputs.chunks(MOST_TRIALS) {
            let placements = match subject.has_labels() {
                true => self.link(subject, inputs)?,
                false => vec![Placement::default(); inputs.len()],
            };
            let trials: Vec<_> = inputs.iter().copied().zip(&placements).collect();
            match self.send(subject, &trials, fuel, None)? {
                Ok(results) => {
                    observations.extend(results.into_iter().map(|result| Some(result.0)))
                }
                Err(_) => {
                    for trial in trials.chunks(1) {
                        observations.push(
                            self.send_one(subject, trial, fuel, None)?
                                .ok()
                                .map(|result| result.0),
                        );
                    }
                }
            }
        }
        Ok(observations)
    }

    /// Runs the reference on each input and, where it ends as `status`, the stencil.
    ///
    /// There is no trial where the reference crashed, and none at all after the stencil has.
    pub fn perform(
        &mut self,
        subject: &Subject<'_>,
        inputs: &[&Input],
        fuel: u64,
        status: Status,
    ) -> Result<Vec<Option<Trial>>, Error> {
        let mut done = Vec::new();
        for inputs in inputs.chunks(MOST_TRIALS) {
            let placements = self.link(subject, inputs)?;
            let trials: Vec<_> = inputs.iter().copied().zip(&placements).collect();
            let together = match trials.len() {
                1 => None,
                _ => self.send(subject, &trials, fuel, Some(status))?.ok(),
            };
            if let Some(results) = together {
                done.extend(results.into_iter().zip(placements).map(
                    |((seen, performance), placement)| {
                        Some(Trial {
                            seen,
                            placement,
                            stencil: performance.map(Ok),
                        })
                    },
                ));
                continue;
            }
            for trial in trials.chunks(1) {
                let Ok((seen, _)) = self.send_one(subject, trial, fuel, None)? else {
                    done.push(None);
                    continue;
                };
                let stencil = self
                    .send_one(subject, trial, fuel, Some(status))?
                    .map(|result| result.1)
                    .transpose();
                let has_crashed = matches!(stencil, Some(Err(_)));
                done.push(Some(Trial {
                    seen,
                    placement: trial[0].1.clone(),
                    stencil,
                }));
                if has_crashed {
                    return Ok(done);
                }
            }
        }
        Ok(done)
    }

    fn link(&mut self, subject: &Subject<'_>, inputs: &[&Input]) -> Result<Vec<Placement>, Error> {
        let imports = |name: &str| self.import(name).or(self.image.symbol(FALLBACK));
        let (code, placements) = stitch::link(subject, inputs, imports)?;
        self.executor.load(code);
        Ok(placements)
    }

    fn send_one(
        &mut self,
        subject: &Subject<'_>,
        trial: &[(&Input, &Placement)],
        fuel: u64,
        enters_after: Option<Status>,
    ) -> Result<Result<Answer, Outcome>, Error> {
        Ok(self
            .send(subject, trial, fuel, enters_after)?
            .map(|mut results| results.swap_remove(0)))
    }

    fn send(
        &mut self,
        subject: &Subject<'_>,
        trials: &[(&Input, &Placement)],
        fuel: u64,
        enters_after: Option<Status>,
    ) -> Result<Result<Vec<Answer>, Outcome>, Error> {
        let symbol = |name: &str| {
            self.image
                .symbol(name)
                .ok_or_else(|| Error::new(format!("the reference lacks `{name}`")))
        };
        let reference = symbol(&format!("{REFERENCE_PREFIX}{}", subject.position))?;
        let mut request = Request::new(
            &self.image.addresses,
            reference,
            fuel,
            enters_after.unwrap_or(Status::Left),
            trials.len(),
        );
        for (input, placement) in trials {
            let entry = enters_after.map_or(0, |_| placement.entry);
            request.add(
                subject,
                input,
                entry,
                placement,
                &[BREAK_ADDRESS, RETURN_ADDRESS],
            );
        }
        let limit = if fuel == FUEL[0] {
            TIME_LIMIT
        } else {
            10 * TIME_LIMIT
        };
        let harness = symbol("__mv_run_trials")?;
        let bytes = match self.executor.converse(
            harness,
            (REQUEST_ADDRESS, &request.bytes),
            REPLY_ADDRESS,
            limit,
        )? {
            Ok(bytes) => bytes,
            Err(outcome) => return Ok(Err(outcome)),
        };
        let answers = Reply::new(&bytes).and_then(|mut reply| {
            self.stack = reply.stack.saturating_sub(STACK_SIZE)..reply.stack;
            trials.iter().map(|_| reply.trial(subject)).collect()
        });
        let name = &subject.generator.name;
        answers.map(Ok).ok_or_else(|| {
            Error::new(format!(
                "stencil `{name}` or its reference overwrote the harness"
            ))
        })
    }
}

type Answer = (Observation, Option<Performance>);
