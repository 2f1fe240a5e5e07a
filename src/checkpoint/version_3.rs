//! The lasting part of format 3: that of format 2, and then the cuts that have been given and still wait.

use super::{Snapshot, version_2};
use crate::error::Result;
use crate::problem::cuts::Table;
use crate::records::{Persist, Reader, Writer, require};

fn records(table: &mut Table) -> [(&'static str, &mut dyn Persist); 10] {
    [
        ("given.constants", &mut table.constants),
        ("given.weights", &mut table.weights),
        ("given.feasibility", &mut table.is_feasibility),
        ("given.component_starts", &mut table.components.starts),
        ("given.components", &mut table.components.items),
        ("given.starts", &mut table.indices.starts),
        ("given.indices", &mut table.indices.items),
        ("given.entries", &mut table.entries),
        ("given.primal_starts", &mut table.primal.starts),
        ("given.primal", &mut table.primal.items),
    ]
}

pub fn write(snapshot: &mut Snapshot, out: &mut Writer) -> Result<()> {
    version_2::write(snapshot, out)?;
    records(&mut Table::of(&snapshot.given)?).into_iter().try_for_each(|(name, value)| value.save(name, out))
}

/// Reads what follows the record "n".
pub fn read(n: usize, input: &mut Reader) -> Result<Snapshot<'static>> {
    let (snapshot, mut table) = (version_2::read(n, input)?, Table::default());
    records(&mut table).into_iter().try_for_each(|(name, value)| value.load(name, input))?;
    require(table.is_consistent() && table.indices.items.iter().all(|&i| i < n), "given")?;
    Ok(Snapshot { given: table.cuts()?.into(), ..snapshot })
}
