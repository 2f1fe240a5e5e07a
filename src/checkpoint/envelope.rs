//! The header that every format shares: magic bytes, version, length and checksum.

use crate::error::{Result, refuse};

const MAGIC: &[u8; 8] = b"BGSCKPT\n";
/// The newest format that this release reads, and the one that it writes.
pub const VERSION: u64 = 3;
/// The magic bytes, then the version, the payload's length and its checksum.
pub const HEADER: usize = 32;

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

pub fn checksum(so_far: u64, bytes: &[u8]) -> u64 {
    !bytes.iter().fold(!so_far, |crc, &byte| CRC_TABLE[usize::from(crc as u8 ^ byte)] ^ (crc >> 8))
}

/// Checks the first bytes of a checkpoint that is `size` bytes long, and returns their version and checksum.
pub fn read_header(header: &[u8], size: u64) -> Result<(u64, u64)> {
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
        () => Ok((version, sum)),
    }
}

pub fn compare(stated: u64, computed: u64) -> Result<()> {
    if stated != computed {
        refuse!(BadCheckpoint, "the checkpoint is corrupt: its checksum does not match");
    }
    Ok(())
}

/// Fills in the header at the front of a checkpoint.
pub fn seal(bytes: &mut [u8]) {
    let (header, payload) = bytes.split_at_mut(HEADER);
    let words = [u64::from_le_bytes(*MAGIC), VERSION, payload.len() as u64, checksum(0, payload)];
    header.copy_from_slice(words.map(u64::to_le_bytes).as_flattened());
}

/// The version and the payload of a checkpoint that is whole.
pub fn open(bytes: &[u8]) -> Result<(u64, &[u8])> {
    let (version, stated) = read_header(bytes, bytes.len() as u64)?;
    compare(stated, checksum(0, &bytes[HEADER..])).map(|()| (version, &bytes[HEADER..]))
}
