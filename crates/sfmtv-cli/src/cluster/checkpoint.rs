//! `--checkpoint`: the flows of the whole grid in one file, which any number of ranks can read.
//!
//! docs/cluster.md gives the layout. Hashes of arrays are sums of one hash per slice, so they do not depend
//! on how the slices are shared out.

use std::cell::Cell;
use std::fs::{self, File, OpenOptions};
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use sfmtv::Error;
use tv_mpi::{Checkpoint, Slab, Stage};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::agree::{agree, on_first_rank};
use super::request::{Request, Task};

const MAGIC: &[u8; 16] = b"sfmtv checkpoint";
const VERSION: u64 = 1;
/// The magic, then the version, the fingerprint, the stage and the checksum.
const HEADER_LEN: usize = MAGIC.len() + 4 * size_of::<u64>();
const STAGES: [Stage; 2] = [Stage::Start, Stage::Finish];

/// What the flows depend on, besides the command and λ. Arrays are hashed only if there is to be a checkpoint.
pub struct Fingerprint {
    is_wanted: bool,
    slice_count: usize,
    data: u64,
    /// The shape and the axis weights, and then a word for each further part that the problem has.
    words: Vec<u64>,
}

impl Fingerprint {
    pub fn new(request: &Request<'_>, shape: &[usize], axis_weights: &[f64]) -> Self {
        let words =
            shape.iter().map(|&len| len as u64).chain(axis_weights.iter().map(|a| a.to_bits())).collect();
        let slice_count = shape.first().copied().unwrap_or(0);
        Self { is_wanted: request.cluster.checkpoint.is_some(), slice_count, data: 0, words }
    }

    pub fn set_data(&mut self, slab: &Slab<'_>, u: &[f64]) {
        self.data = self.array_hash(slab, slab.slices(), u);
    }

    pub fn add_word(&mut self, word: u64) {
        self.words.push(word);
    }

    /// `values` are these `slices` of an array. Each rank answers for those that are its own.
    pub fn add_array(&mut self, slab: &Slab<'_>, slices: Range<usize>, values: &[f64]) {
        self.add_word(self.array_hash(slab, slices, values));
    }

    fn array_hash(&self, slab: &Slab<'_>, slices: Range<usize>, values: &[f64]) -> u64 {
        let slice_len = (values.len() / slices.len().max(1)).max(1);
        let own = slices
            .zip(values.chunks(slice_len))
            .filter(|(index, _)| self.is_wanted && slab.slices().contains(index));
        total(slab, own.map(|(index, slice)| slice_hash(index, &bytes(slice.iter().copied()))))
    }
}

pub struct Folder<'a> {
    slab: &'a Slab<'a>,
    /// The last complete checkpoint, which the next replaces by a rename.
    path: PathBuf,
    partial: PathBuf,
    fingerprint: u64,
    slice_count: usize,
    interval: Duration,
    last_saved: Cell<Instant>,
}

impl<'a> Folder<'a> {
    /// The checkpoint of the λ with this index, if a folder was asked for. Every rank must be able to write there.
    pub fn open(
        slab: &'a Slab<'a>,
        request: &Request<'_>,
        problem: &Fingerprint,
        index: usize,
    ) -> Result<Option<Self>> {
        let Some(folder) = &request.cluster.checkpoint else { return Ok(None) };
        let head =
            [u64::from(matches!(request.task, Task::Cut(_))), request.lambdas[index].to_bits(), problem.data];
        let this = Self {
            slab,
            path: folder.join(if index == 0 {
                "checkpoint".into()
            } else {
                format!("checkpoint.{}", index + 1)
            }),
            partial: folder.join("checkpoint.partial"),
            fingerprint: hash(head.into_iter().chain(problem.words.iter().copied())),
            slice_count: problem.slice_count,
            interval: request.cluster.checkpoint_every,
            last_saved: Cell::new(Instant::now()),
        };
        let try_out = || -> Result<()> {
            on_first_rank(slab.crew(), || Ok(fs::create_dir_all(folder)?))?;
            this.begin()?;
            on_first_rank(slab.crew(), || Ok(fs::remove_file(&this.partial)?)).map(drop)
        };
        try_out().with_context(|| format!("--checkpoint {}", folder.display()))?;
        Ok(Some(this))
    }

    /// The saved stage and this slab's flows, if there is a checkpoint.
    pub fn load(&self) -> Result<Option<(Stage, Vec<f64>)>> {
        let crew = self.slab.crew();
        let load = || {
            if !crew.gather(u64::from(agree(crew, self.path.try_exists())?)).contains(&1) {
                return Ok(None);
            }
            let Saved { stage, checksum, flows, hashes } = agree(crew, self.read())?;
            let is_sound = checksum == self.checksum(stage, hashes);
            let stage = STAGES.get(stage as usize).filter(|_| is_sound);
            let stage = *agree(crew, stage.context("it is damaged: the checksum is wrong"))?;
            tracing::info!(?stage, "resuming");
            anyhow::Ok(Some((stage, flows)))
        };
        load().with_context(|| {
            format!("{}: cannot resume (remove the file to start afresh)", self.path.display())
        })
    }

    fn read(&self) -> Result<Saved> {
        let (file, mut header) = (File::open(&self.path)?, [0; HEADER_LEN]);
        let len = file.metadata()?.len();
        ensure!(len >= HEADER_LEN as u64, "it is damaged: it has only {len} bytes");
        file.read_exact_at(&mut header, 0)?;
        let Some(fields) = header.strip_prefix(MAGIC) else { bail!("it is damaged, or not a checkpoint") };
        let [version, fingerprint, stage, checksum] =
            std::array::from_fn(|k| u64::from_le_bytes(fields.as_chunks().0[k]));
        ensure!(version == VERSION, "it has version {version}, and this build reads version {VERSION}");
        ensure!(
            fingerprint == self.fingerprint,
            "it belongs to another problem: the command, the data, λ, the neighbours or some weights differ"
        );
        let expected = self.offset(self.slice_count);
        ensure!(len == expected, "it is damaged: it has {len} bytes instead of {expected}");

        let per_slice = self.slab.flows_per_slice();
        let mut saved = Saved {
            stage,
            checksum,
            flows: Vec::with_capacity(per_slice * self.slab.slices().len()),
            hashes: Vec::new(),
        };
        let mut slice = vec![0; per_slice * size_of::<f64>()];
        for index in self.slab.slices() {
            file.read_exact_at(&mut slice, self.offset(index))?;
            saved.hashes.push(slice_hash(index, &slice));
            saved.flows.extend(slice.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)));
        }
        Ok(saved)
    }

    fn write(&self, stage: Stage, flows: &mut dyn Iterator<Item = f64>) -> Result<()> {
        let (crew, file) = (self.slab.crew(), self.begin()?);
        let write_slice = |index: usize| {
            let slice = bytes((&mut *flows).take(self.slab.flows_per_slice()));
            file.write_all_at(&slice, self.offset(index)).map(|()| slice_hash(index, &slice))
        };
        let hashes: io::Result<Vec<u64>> = self.slab.slices().map(write_slice).collect();
        let hashes = agree(crew, hashes.and_then(|hashes| file.sync_data().map(|()| hashes)))?;
        let stage = STAGES.iter().position(|&known| known == stage).unwrap_or(0) as u64;
        let fields = [VERSION, self.fingerprint, stage, self.checksum(stage, hashes)].map(u64::to_le_bytes);
        let commit = || {
            file.write_all_at(&[MAGIC, fields.as_flattened()].concat(), 0)?;
            file.sync_all()?;
            Ok(fs::rename(&self.partial, &self.path)?)
        };
        on_first_rank(crew, commit).map(drop)
    }

    /// A new, empty partial file, open on every rank.
    fn begin(&self) -> Result<File> {
        on_first_rank(self.slab.crew(), || Ok(File::create(&self.partial)?))?;
        agree(self.slab.crew(), OpenOptions::new().write(true).open(&self.partial))
    }

    fn offset(&self, slice: usize) -> u64 {
        HEADER_LEN as u64 + slice as u64 * (self.slab.flows_per_slice() * size_of::<f64>()) as u64
    }

    fn checksum(&self, stage: u64, slice_hashes: Vec<u64>) -> u64 {
        hash([self.fingerprint, stage, total(self.slab, slice_hashes)])
    }
}

/// What one rank has read.
struct Saved {
    stage: u64,
    checksum: u64,
    flows: Vec<f64>,
    hashes: Vec<u64>,
}

impl Checkpoint for Folder<'_> {
    fn is_due(&self) -> bool {
        self.last_saved.get().elapsed() >= self.interval
    }

    fn save(&self, stage: Stage, flows: &mut dyn Iterator<Item = f64>) -> Result<(), Error> {
        let saved = tracing::info_span!("checkpoint").in_scope(|| self.write(stage, flows));
        self.last_saved.set(Instant::now());
        saved.map_err(|error| {
            let _ = fs::remove_file(&self.partial);
            Error::invalid("cannot save a checkpoint", format!("{}: {error:#}", self.partial.display()))
        })
    }
}

fn bytes(values: impl Iterator<Item = f64>) -> Vec<u8> {
    values.map(f64::to_le_bytes).collect::<Vec<_>>().into_flattened()
}

fn hash(words: impl IntoIterator<Item = u64>) -> u64 {
    xxh3_64(&words.into_iter().flat_map(u64::to_le_bytes).collect::<Vec<_>>())
}

fn slice_hash(index: usize, bytes: &[u8]) -> u64 {
    xxh3_64_with_seed(bytes, index as u64)
}

/// The wrapping sum of all ranks' hashes.
fn total(slab: &Slab<'_>, hashes: impl IntoIterator<Item = u64>) -> u64 {
    slab.crew().gather(hashes.into_iter().fold(0, u64::wrapping_add)).into_iter().fold(0, u64::wrapping_add)
}
