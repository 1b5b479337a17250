//! How much memory this process may use: what the machine has free, within the limits of its cgroup,
//! its Slurm job and its `ulimit`.

use std::path::Path;
use sysinfo::System;

const MIB: u64 = 1 << 20;
/// The stack of each worker thread.
pub const STACK_BYTES: u64 = 16 * MIB;
/// glibc reserves this much address space for the allocations of each thread but the first.
const ARENA_BYTES: u64 = 64 * MIB;

/// The bytes that a search may use if the user sets no limit. Searches that run at once must share them.
pub fn default_max_memory() -> u64 {
    // `ulimit` counts the unused capacity of a vector too, which can be as much again as its content. A third
    // allows for that, and leaves room for the rest of the process.
    let within_ulimit = room_under_ulimit().map_or(u64::MAX, |room| room / 3);
    (physical_memory() / 2).min(within_ulimit)
}

/// The memory past which the process is likely to be killed, or to fail to allocate.
pub fn usable_memory() -> u64 {
    physical_memory().min(room_under_ulimit().unwrap_or(u64::MAX))
}

/// The number of threads, possibly 0, that fit into a quarter of the memory that `ulimit` allows, if it sets a limit.
pub fn most_threads() -> Option<usize> {
    let [address_space, data] = ulimits();
    let by_address_space = address_space.map(|limit| limit / 4 / (STACK_BYTES + ARENA_BYTES));
    let by_data = data.map(|limit| limit / 4 / STACK_BYTES);
    let threads = by_address_space.into_iter().chain(by_data).min()?;
    Some(threads.try_into().unwrap_or(usize::MAX))
}

fn physical_memory() -> u64 {
    const WHEN_UNKNOWN: u64 = 4 << 30;
    let job_limit = slurm_limit(|name| std::env::var(name).ok()).unwrap_or(u64::MAX);
    let free = available_on_machine().into_iter().chain(free_in_cgroup(Path::new("/proc/self"))).min();
    free.unwrap_or(WHEN_UNKNOWN).min(job_limit)
}

fn available_on_machine() -> Option<u64> {
    let mut system = System::new().ok()?;
    system.refresh_memory();
    Some(system.available_memory()).filter(|&bytes| bytes > 0)
}

/// The names of the files in which one version of cgroups reports memory.
struct CgroupFiles {
    limit: &'static str,
    usage: &'static str,
    /// The keys in `memory.stat` for memory that counts as used, but that the kernel frees before it kills a process.
    reclaimable: &'static [&'static str],
}

const CGROUP_V1: CgroupFiles = CgroupFiles {
    limit: "memory.limit_in_bytes",
    usage: "memory.usage_in_bytes",
    reclaimable: &["total_active_file", "total_inactive_file"],
};

const CGROUP_V2: CgroupFiles = CgroupFiles {
    limit: "memory.max",
    usage: "memory.current",
    reclaimable: &["active_file", "inactive_file", "slab_reclaimable"],
};

impl CgroupFiles {
    /// Returns the free bytes of the cgroup in `folder`, or `None` if it has no limit.
    fn free_in(&self, folder: &Path) -> Option<u64> {
        let read = |name| std::fs::read_to_string(folder.join(name)).unwrap_or_default();
        let number = |text: &str| text.trim().parse::<u64>().ok();
        let limit = number(&read(self.limit))?;
        let statistics = read("memory.stat");
        let entries = statistics.lines().filter_map(|line| line.split_once(' '));
        let reclaimable =
            entries.filter(|(key, _)| self.reclaimable.contains(key)).filter_map(|(_, size)| number(size));
        let in_use = reclaimable.fold(number(&read(self.usage)).unwrap_or(0), u64::saturating_sub);
        Some(limit.saturating_sub(in_use))
    }
}

/// Returns the least free memory among a process's cgroup and its ancestors. `process` is its folder in `/proc`.
fn free_in_cgroup(process: &Path) -> Option<u64> {
    let read = |name| std::fs::read_to_string(process.join(name)).ok();
    let memberships = read("cgroup")?;
    read("mountinfo")?.lines().filter_map(|mount| free_under_mount(mount, &memberships)).min()
}

/// Returns the least free memory among the process's cgroups under `mount`, which is one line of `mountinfo`.
/// `memberships` has a line `ID:CONTROLLERS:PATH` for each hierarchy of cgroups.
fn free_under_mount(mount: &str, memberships: &str) -> Option<u64> {
    let has = |list: &str, name: &str| list.split(',').any(|item| item == name);
    let (place, file_system) = mount.split_once(" - ")?;
    let (files, controller) = match Vec::from_iter(file_system.split(' '))[..] {
        ["cgroup2", ..] => (CGROUP_V2, ""),
        ["cgroup", _, options] if has(options, "memory") => (CGROUP_V1, "memory"),
        _ => return None,
    };
    let mut paths = place.split(' ').skip(3).map(|path| path.replace("\\040", " ").replace("\\134", "\\"));
    let (root, mount_point) = (paths.next()?, paths.next()?);
    let mut hierarchies = memberships.lines().filter_map(|line| line.split_once(':')?.1.split_once(':'));
    let (_, own) = hierarchies.find(|(controllers, _)| has(controllers, controller))?;
    // In a container the path may be one of the host's. The container's own cgroup is then the one that is mounted.
    let below_mount = Path::new(own).strip_prefix(root).unwrap_or(Path::new(""));
    below_mount.ancestors().filter_map(|cgroup| files.free_in(&Path::new(&mount_point).join(cgroup))).min()
}

/// Reads a Slurm job's memory limit, which Slurm may enforce with no cgroup. Its variables are in MiB, and 0 is no
/// limit.
fn slurm_limit(variable: impl Fn(&str) -> Option<String>) -> Option<u64> {
    let number = |name| variable(name)?.trim().parse::<u64>().ok().filter(|&number| number > 0);
    let cpus = number("SLURM_CPUS_ON_NODE").or(number("SLURM_CPUS_PER_TASK")).unwrap_or(1);
    let by_cpus = number("SLURM_MEM_PER_CPU").map(|each| each.saturating_mul(cpus));
    let mebibytes = number("SLURM_MEM_PER_NODE").into_iter().chain(by_cpus).min()?;
    Some(mebibytes.saturating_mul(MIB))
}

/// Returns the bytes that are left under `ulimit -v` and `ulimit -d`, if either is set.
fn room_under_ulimit() -> Option<u64> {
    let [address_space, data] = ulimits();
    let address_space = address_space.map(|limit| limit.saturating_sub(in_use("VmSize:")));
    let data = data.map(|limit| limit.saturating_sub(in_use("VmData:")));
    address_space.into_iter().chain(data).min()
}

/// Reads a size in bytes from `/proc/self/status`. Returns 0 on systems other than Linux.
fn in_use(label: &str) -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let size = status.lines().find_map(|line| line.strip_prefix(label)?.split_whitespace().next());
    size.and_then(|kibibytes| kibibytes.parse::<u64>().ok()).unwrap_or(0) << 10
}

/// Returns the limits of `ulimit -v` on the address space and of `ulimit -d` on data, in bytes.
#[cfg(all(unix, not(target_os = "openbsd")))]
fn ulimits() -> [Option<u64>; 2] {
    use rustix::process::{Resource, getrlimit};
    [Resource::As, Resource::Data].map(|resource| getrlimit(resource).current)
}

#[cfg(not(all(unix, not(target_os = "openbsd"))))]
fn ulimits() -> [Option<u64>; 2] {
    [None, None]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limit_with(variables: &[(&str, &str)]) -> Option<u64> {
        slurm_limit(|name| variables.iter().find(|(key, _)| *key == name).map(|(_, value)| value.to_string()))
    }

    /// Writes the files under a temporary folder, whose path replaces `@`, and reads the process in `proc`.
    fn free_with(files: &[(&str, &str)]) -> Option<u64> {
        let folder = tempfile::tempdir().unwrap();
        for (name, content) in files {
            let path = folder.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, content.replace('@', folder.path().to_str().unwrap())).unwrap();
        }
        free_in_cgroup(&folder.path().join("proc"))
    }

    #[test]
    fn what_is_free_in_a_cgroup_includes_its_page_cache_and_is_bounded_by_its_ancestors() {
        let job = [
            ("proc/cgroup", "0::/job/step\n"),
            ("proc/mountinfo", "1 0 8:1 / / rw - ext4 /dev/a rw\n2 1 0:2 / @/cg rw shared:4 - cgroup2 cgroup2 rw\n"),
            ("cg/job/step/memory.max", "1000\n"),
            ("cg/job/step/memory.current", "900\n"),
            ("cg/job/step/memory.stat", "anon 500\nfile 400\nshmem 100\nactive_file 100\ninactive_file 200\n"),
        ];
        let with = |more: &[(&str, &str)]| free_with(&[&job, more].concat());
        assert_eq!(with(&[]), Some(400));
        assert_eq!(with(&[("cg/job/memory.max", "2000"), ("cg/job/memory.current", "1950")]), Some(50));
        assert_eq!(with(&[("cg/job/step/memory.current", "1400")]), Some(0));
        assert_eq!(with(&[("cg/job/step/memory.max", "max\n")]), None);
    }

    #[test]
    fn a_cgroup_of_version_1_is_found_where_a_container_mounts_it() {
        for root in ["/docker/abc", "/"] {
            let mount = format!("2 1 0:2 {root} @/cg rw - cgroup cgroup rw,memory\n");
            let files = [
                ("proc/cgroup", "5:cpu,cpuacct:/other\n4:memory:/docker/abc\n0::/\n"),
                ("proc/mountinfo", mount.as_str()),
                ("cg/memory.limit_in_bytes", "1000\n"),
                ("cg/memory.usage_in_bytes", "800\n"),
                ("cg/memory.stat", "inactive_file 7\ntotal_inactive_file 100\ntotal_active_file 50\n"),
            ];
            assert_eq!(free_with(&files), Some(350), "{root}");
        }
    }

    #[test]
    fn slurm_gives_memory_by_node_or_by_cpu() {
        assert_eq!(limit_with(&[("SLURM_MEM_PER_NODE", "500")]), Some(500 * MIB));
        assert_eq!(limit_with(&[("SLURM_MEM_PER_CPU", "100"), ("SLURM_CPUS_ON_NODE", "3")]), Some(300 * MIB));
        assert_eq!(limit_with(&[("SLURM_MEM_PER_CPU", "100")]), Some(100 * MIB));
        assert_eq!(limit_with(&[("SLURM_MEM_PER_NODE", "0")]), None);
        assert_eq!(limit_with(&[("SLURM_MEM_PER_NODE", "plenty")]), None);
    }
}
