//! Size limits, checked before anything large is allocated.

use std::fs;

use crate::Result;
use crate::error::{ensure, error};

/// The most values, rows or nodes that are read into memory from one file.
pub(crate) const MAX_ELEMENTS: usize = u32::MAX as usize;

/// Requests below this size are not worth asking the system about.
const SMALL_BYTES: u64 = 64 << 20;

/// The number of elements of an array of this shape, if it is within the limit.
pub(crate) fn element_count(shape: &[usize]) -> Result<usize> {
    let count = shape.iter().try_fold(1usize, |count, &length| count.checked_mul(length));
    count.filter(|&count| count <= MAX_ELEMENTS).ok_or_else(|| {
        error!(TooLarge, "the shape {shape:?} is too large: the limit is {MAX_ELEMENTS} values")
    })
}

/// Fails if this many more bytes would not fit in free memory and swap, the container's limit or the address space.
///
/// ```
/// assert!(sfmtv_io::check_memory(1 << 10).is_ok());
/// assert!(sfmtv_io::check_memory(1 << 60).is_err());
/// ```
pub fn check_memory(bytes: u64) -> Result<()> {
    if bytes < SMALL_BYTES {
        return Ok(());
    }
    // A reservation touches no page. It is all there is without `/proc`, but overcommit can fool it.
    let reservable = || {
        let mut probe = Vec::<u8>::new();
        let reserved = usize::try_from(bytes).is_ok_and(|bytes| probe.try_reserve_exact(bytes).is_ok());
        std::hint::black_box(&probe);
        reserved
    };
    let limits = [free_memory(), container_limit(), free_address_space()];
    ensure!(
        limits.into_iter().flatten().all(|limit| bytes <= limit) && reservable(),
        TooLarge,
        "too large: it needs {:.1} GB of memory, which is more than is available",
        bytes as f64 / 1e9
    );
    Ok(())
}

/// Makes room for `additional` more items, or fails where `Vec` would abort.
pub(crate) fn reserve<T>(items: &mut Vec<T>, additional: usize) -> Result<()> {
    if items.capacity() - items.len() < additional {
        let growth = additional.max(items.len() / 2);
        check_memory((growth as u64).saturating_mul(size_of::<T>() as u64))?;
        items
            .try_reserve_exact(growth)
            .map_err(|_| error!(TooLarge, "too large for the available memory"))?;
    }
    Ok(())
}

/// `Vec::push` that fails where that would abort.
pub(crate) fn push<T>(items: &mut Vec<T>, item: T) -> Result<()> {
    reserve(items, 1)?;
    items.push(item);
    Ok(())
}

/// Zeros, whose pages cost nothing until they are written.
pub(crate) fn zeroed<T: Clone + Default>(count: usize) -> Result<Vec<T>> {
    check_memory((count as u64).saturating_mul(size_of::<T>() as u64))?;
    Ok(vec![T::default(); count])
}

fn number_after(label: &str, report: &str) -> Option<u64> {
    report.split_once(label)?.1.split_whitespace().next()?.parse().ok()
}

fn free_memory() -> Option<u64> {
    let report = fs::read_to_string("/proc/meminfo").ok()?;
    Some((number_after("MemAvailable:", &report)? + number_after("SwapFree:", &report)?) << 10)
}

fn free_address_space() -> Option<u64> {
    let limit = number_after("Max address space", &fs::read_to_string("/proc/self/limits").ok()?)?;
    let used = number_after("VmSize:", &fs::read_to_string("/proc/self/status").ok()?)? << 10;
    Some(limit.saturating_sub(used))
}

fn container_limit() -> Option<u64> {
    ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"]
        .into_iter()
        .find_map(|path| fs::read_to_string(path).ok()?.trim().parse().ok())
}
