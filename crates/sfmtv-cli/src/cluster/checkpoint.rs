//! `--checkpoint`: the flows of the whole grid in one file, which any number of ranks can read.
//!
//! docs/cluster.md gives the layout. Hashes of arrays are sums of one hash per slice, so they do not depend
//! on how the slices are shared out.

use std::cell::Cell;
use std::fs::{self, File, OpenOptions};
use std::io;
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
    /// Makes sure that every rank can write to the folder, if one was asked for.
    pub fn open(
        slab: &'a Slab<'a>,
        request: &Request<'_>,
        (shape, axis_weights): (&[usize], &[f64]),
        u: &[f64],
    ) -> Result<Option<Self>> {
        let Some(folder) = &request.cluster.checkpoint else { return Ok(None) };
        let slices = slab.slices().zip(u.chunks(u.len() / slab.slices().len()));
        let data = total(slab, slices.map(|(index, slice)| slice_hash(index, &bytes(slice.iter().copied()))));
        let words =
            [u64::from(matches!(request.task, Task::Cut(_))), request.lambda.to_bits(), data].into_iter();
        let words =
            words.chain(shape.iter().map(|&len| len as u64)).chain(axis_weights.iter().map(|a| a.to_bits()));
        let this = Self {
            slab,
            path: folder.join("checkpoint"),
            partial: folder.join("checkpoint.partial"),
            fingerprint: hash(words),
            slice_count: shape[0],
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
            "it belongs to another problem: the command, the data, λ or the axis weights differ"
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
