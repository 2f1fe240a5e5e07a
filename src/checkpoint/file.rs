//! Checkpoints on disk.

use super::envelope::{HEADER, checksum, compare, read_header};
use crate::error::{Error, ErrorKind, Result};
use crate::linalg::storage::reserved;
use std::fs::{self, File, Metadata, OpenOptions};
use std::io::{self, Read, Seek, Write};
#[cfg(unix)]
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

/// Linux follows this many symbolic links before it reports a loop.
const MOST_LINKS: usize = 40;
/// The milliseconds between attempts to replace a file that is in use: about a second in all.
const PAUSES: [u64; 7] = [10, 20, 40, 80, 160, 320, 400];

fn require_regular(metadata: &Metadata) -> io::Result<()> {
    if metadata.is_file() { Ok(()) } else { Err(io::Error::other("it is not a regular file")) }
}

/// Where the symbolic links at `path` lead, and what is there now.
fn destination(path: &Path) -> io::Result<(PathBuf, Option<Metadata>)> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        match path.symlink_metadata() {
            Ok(link) if link.is_symlink() => path = path.with_file_name("").join(fs::read_link(&path)?),
            Ok(existing) => return require_regular(&existing).map(|()| (path, Some(existing))),
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok((path, None)),
            Err(cause) => return Err(cause),
        }
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

/// Creates a file beside `path`, under a name that nothing else has.
fn create_draft(path: &Path, private: bool) -> io::Result<(PathBuf, File)> {
    static DRAFTS: AtomicU64 = AtomicU64::new(0);
    let mut options = OpenOptions::new();
    options.write(true).create_new(true);
    #[cfg(unix)]
    options.mode(if private { 0o600 } else { 0o666 });
    #[cfg(not(unix))]
    let _ = private;
    loop {
        let name = format!(".bgs-{}-{}.tmp", std::process::id(), DRAFTS.fetch_add(1, Ordering::Relaxed));
        let draft = path.with_file_name(name);
        match options.open(&draft) {
            Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => {}
            opened => return opened.map(|file| (draft, file)),
        }
    }
}

fn fill_draft(mut file: File, bytes: &[u8], existing: Option<&Metadata>) -> io::Result<()> {
    file.write_all(bytes)?;
    if let Some(existing) = existing {
        // Only a privileged process may keep another user's ownership; any may keep a group that it belongs to.
        #[cfg(unix)]
        let _ = std::os::unix::fs::fchown(&file, Some(existing.uid()), Some(existing.gid()))
            .or_else(|_| std::os::unix::fs::fchown(&file, None, Some(existing.gid())));
        file.set_permissions(existing.permissions())?;
    }
    file.sync_all()
}

/// Renames a draft. Windows replaces no file that is open, and virus scanners and indexers open new ones for a moment.
fn rename(draft: &Path, target: &Path) -> io::Result<()> {
    const ACCESS_DENIED: i32 = 5;
    const SHARING_VIOLATION: i32 = 32;
    let may_pass =
        |cause: &io::Error| cfg!(windows) && matches!(cause.raw_os_error(), Some(ACCESS_DENIED | SHARING_VIOLATION));
    for pause in PAUSES {
        match fs::rename(draft, target) {
            Err(cause) if may_pass(&cause) => std::thread::sleep(Duration::from_millis(pause)),
            outcome => return outcome,
        }
    }
    fs::rename(draft, target)
}

/// Makes a rename in the folder of `path` outlast a crash, where the folder can be read and its file system can.
fn sync_folder(path: &Path) -> io::Result<()> {
    #[cfg(unix)]
    {
        let folder = OpenOptions::new().read(true).custom_flags(libc::O_DIRECTORY).open(path.with_file_name("."));
        let is_unsupported = |code| [libc::EINVAL, libc::ENOTSUP, libc::EACCES].contains(&code);
        if let Err(cause) = folder.and_then(|folder| folder.sync_all())
            && !cause.raw_os_error().is_some_and(is_unsupported)
        {
            return Err(cause);
        }
    }
    #[cfg(not(unix))]
    let _ = path;
    Ok(())
}

/// Writes `bytes` beside the file that `path` leads to and renames them into place, so it is always whole.
pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    let replace = || {
        let (target, existing) = destination(path)?;
        // Windows would neither replace such a file, nor always delete a draft that had taken its permissions.
        if cfg!(windows) && existing.as_ref().is_some_and(|existing| existing.permissions().readonly()) {
            return Err(io::Error::other("it is read-only"));
        }
        let (draft, file) = create_draft(&target, existing.is_some())?;
        let renamed = fill_draft(file, bytes, existing.as_ref()).and_then(|()| rename(&draft, &target));
        renamed.inspect_err(|_| drop(fs::remove_file(&draft)))?;
        sync_folder(&target)
    };
    replace().map_err(|cause| Error::new(ErrorKind::Io, format!("cannot write {}: {cause}", path.display())))
}

/// Reads a checkpoint, which is checked in small pieces before it is read whole.
pub fn read(path: &Path) -> Result<Vec<u8>> {
    let failed = |cause: io::Error| Error::new(ErrorKind::Io, format!("cannot read {}: {cause}", path.display()));
    // Opening a pipe or a device could wait for ever, even one that has only just taken the file's place.
    path.metadata().and_then(|metadata| require_regular(&metadata)).map_err(failed)?;
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    options.custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY);
    let mut file = options.read(true).open(path).map_err(failed)?;
    let (size, mut piece) = (file.metadata().map_err(failed)?.len(), Vec::new());
    (&file).take(HEADER as u64).read_to_end(&mut piece).map_err(failed)?;
    let ((_, stated), mut computed) = (read_header(&piece, size)?, 0);
    while !piece.is_empty() {
        piece.clear();
        (&file).take(1 << 16).read_to_end(&mut piece).map_err(failed)?;
        computed = checksum(computed, &piece);
    }
    compare(stated, computed)?;
    let mut bytes = reserved(usize::try_from(size).unwrap_or(usize::MAX))?;
    file.rewind().and_then(|()| file.take(size).read_to_end(&mut bytes)).map_err(failed)?;
    Ok(bytes)
}
