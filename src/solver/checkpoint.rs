//! Saves a solver and restores it. The format is described in `docs/checkpoints.md`.

use super::{Layout, Problem, Run, Solver};
use crate::error::{Error, ErrorKind, Result, refuse};
use crate::options::Options;
use crate::parts::storage::reserved;
use crate::persist::{Persist, Reader, Writer, require};
use std::fs::File;
use std::io::{Read, Seek, Write};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

const MAGIC: &[u8; 8] = b"BGSCKPT\n";
/// The newest format that this release reads, and the one that it writes.
const VERSION: u64 = 1;
/// The magic bytes, then the version, the payload's length and its checksum.
const HEADER: usize = 32;

/// The CRC-64 of the xz format, a byte at a time.
const CRC_TABLE: [u64; 256] = {
    let (mut table, mut step) = ([0; 256], 0);
    while step < 256 * 8 {
        let crc = if step % 8 == 0 { step as u64 / 8 } else { table[step / 8] };
        table[step / 8] = (crc >> 1) ^ ((crc & 1) * 0xC96C_5795_D787_0F42);
        step += 1;
    }
    table
};

fn checksum(so_far: u64, bytes: &[u8]) -> u64 {
    !bytes.iter().fold(!so_far, |crc, &byte| CRC_TABLE[usize::from(crc as u8 ^ byte)] ^ (crc >> 8))
}

/// Checks the first bytes of a checkpoint that is `size` bytes long, and returns the checksum that they give.
fn read_header(header: &[u8], size: u64) -> Result<u64> {
    if !header.iter().zip(MAGIC).all(|(byte, magic)| byte == magic) {
        refuse!(BadCheckpoint, "this is not a checkpoint: it does not begin with BGSCKPT");
    }
    let Some([_, version, length, sum]) = header.as_chunks().0.first_chunk().map(|words| words.map(u64::from_le_bytes))
    else {
        refuse!(BadCheckpoint, "the checkpoint is truncated: its {size} bytes are less than a header")
    };
    let present = size.saturating_sub(HEADER as u64);
    match () {
        () if version == 0 => refuse!(BadCheckpoint, "the checkpoint is corrupt: its format version is 0"),
        () if version > VERSION => {
            refuse!(
                BadCheckpoint,
                "the checkpoint is from a newer release: its format is version {version}, and this library reads up to {VERSION}"
            )
        }
        () if present < length => {
            refuse!(BadCheckpoint, "the checkpoint is truncated: {present} of {length} bytes are there")
        }
        () if present > length => {
            refuse!(BadCheckpoint, "the checkpoint is corrupt: {} bytes follow its end", present - length)
        }
        () => Ok(sum),
    }
}

fn compare(stated: u64, computed: u64) -> Result<()> {
    if stated != computed {
        refuse!(BadCheckpoint, "the checkpoint is corrupt: its checksum does not match");
    }
    Ok(())
}

impl Solver {
    /// The options, the problem and the run, as bytes. Replies that have not been told are left out.
    pub fn save(&self) -> Result<Vec<u8>> {
        let mut out = Writer(vec![0; HEADER]);
        self.n().save("n", &mut out)?;
        self.options.save("options", &mut out)?;
        self.problem.save("problem", &mut out)?;
        self.run.is_some().save("started", &mut out)?;
        if let Some(run) = &self.run {
            run.options.save("run_options", &mut out)?;
            run.problem.save("run_problem", &mut out)?;
            run.layout.save("layout", &mut out)?;
            run.save("run", &mut out)?;
        }
        let (header, payload) = out.0.split_at_mut(HEADER);
        let words = [u64::from_le_bytes(*MAGIC), VERSION, payload.len() as u64, checksum(0, payload)];
        header.copy_from_slice(words.map(u64::to_le_bytes).as_flattened());
        Ok(out.0)
    }

    /// Replaces this solver by a saved one with the same n. Call [`Self::resume`] to go on with its run.
    pub fn restore(&mut self, bytes: &[u8]) -> Result<()> {
        let stated = read_header(bytes, bytes.len() as u64)?;
        compare(stated, checksum(0, &bytes[HEADER..]))?;
        let input = &mut Reader(&bytes[HEADER..]);
        let n: usize = input.word("n")?;
        if n != self.n() {
            refuse!(BadCheckpoint, "the checkpoint is of a problem with n = {n}, but this solver has n = {}", self.n());
        }
        let described = |names: [&str; 2], input: &mut Reader| {
            let (mut options, mut problem) = (Options::default(), Problem::new(n));
            options.load(names[0], input)?;
            problem.load(names[1], input).map(|()| (options, problem))
        };
        let (options, problem) = described(["options", "problem"], input)?;
        let mut run = None;
        if input.word("started")? {
            let ((options, problem), mut layout) =
                (described(["run_options", "run_problem"], input)?, Layout::default());
            layout.load("layout", input)?;
            let shape = layout.shape;
            let sound = shape.n == n && shape.groups <= problem.components.min(input.0.len());
            require(sound && shape.primal == problem.widest_primal(shape.groups), "layout")?;
            run.insert(Run::new(options, problem, layout)?).load("run", input)?;
        }
        require(input.0.is_empty(), "run")?;
        *self = Self { options, problem, run, logged: (None, false) };
        Ok(())
    }

    /// Writes a checkpoint beside `path` and renames it into place, so `path` is always whole: old or new.
    pub fn save_file(&self, path: impl AsRef<Path>) -> Result<()> {
        static SAVES: AtomicU64 = AtomicU64::new(0);
        let (path, bytes) = (path.as_ref(), self.save()?);
        let mut draft = path.as_os_str().to_owned();
        draft.push(format!(".{}-{}.tmp", std::process::id(), SAVES.fetch_add(1, Ordering::Relaxed)));
        let write = || {
            let mut file = File::create(&draft)?;
            file.write_all(&bytes)?;
            file.sync_all()?;
            drop(file);
            std::fs::rename(&draft, path)
        };
        write().map_err(|cause| {
            let _ = std::fs::remove_file(&draft);
            Error::new(ErrorKind::Io, format!("cannot write {}: {cause}", path.display()))
        })
    }

    /// [`Self::restore`] from a file, which is checked in small pieces before it is read whole.
    pub fn restore_file(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let failed =
            |cause: std::io::Error| Error::new(ErrorKind::Io, format!("cannot read {}: {cause}", path.display()));
        // Opening a pipe or a device could wait for ever.
        if !path.metadata().map_err(failed)?.is_file() {
            refuse!(Io, "cannot read {}: it is not a regular file", path.display());
        }
        let mut file = File::open(path).map_err(failed)?;
        let (size, mut piece) = (file.metadata().map_err(failed)?.len(), Vec::new());
        (&file).take(HEADER as u64).read_to_end(&mut piece).map_err(failed)?;
        let (stated, mut computed) = (read_header(&piece, size)?, 0);
        while !piece.is_empty() {
            piece.clear();
            (&file).take(1 << 16).read_to_end(&mut piece).map_err(failed)?;
            computed = checksum(computed, &piece);
        }
        compare(stated, computed)?;
        let mut bytes = reserved(usize::try_from(size).unwrap_or(usize::MAX))?;
        file.rewind().and_then(|()| file.take(size).read_to_end(&mut bytes)).map_err(failed)?;
        self.restore(&bytes)
    }
}
