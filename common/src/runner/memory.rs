//! How much memory this process may use.

use std::path::{Path, PathBuf};

/// Whether each of `threads` threads could have `bytes`.
pub fn has_room(bytes: usize, threads: usize) -> bool {
    let mut probe = Vec::<u8>::new();
    let is_granted = probe.try_reserve_exact(bytes).is_ok();
    std::hint::black_box(probe);
    let limit = cgroup_limit_bytes(|path| std::fs::read_to_string(path).ok());
    is_granted && limit.is_none_or(|limit| (bytes as u64).saturating_mul(threads as u64) <= limit)
}

/// The least limit of the process's control groups and their ancestors, in either version of
/// cgroups. Slurm and Docker limit memory this way. The allocator does not see it: the process is
/// killed.
fn cgroup_limit_bytes(read: impl Fn(&Path) -> Option<String>) -> Option<u64> {
    let groups = read(Path::new("/proc/self/cgroup"))?;
    let mounts = read(Path::new("/proc/self/mountinfo"))?;
    let files = mounts.lines().filter_map(|mount| limit_files(mount, &groups)).flatten();
    files.filter_map(|path| read(&path)?.trim().parse().ok()).min()
}

/// The files that may hold a limit, under one line of `mountinfo`. The formats are in the manual
/// pages proc(5) and cgroups(7).
fn limit_files(mount: &str, groups: &str) -> Option<Vec<PathBuf>> {
    let (place, file_system) = mount.split_once(" - ")?;
    let mut place = place.split(' ').skip(3);
    let (top_group, folder) = (place.next()?, Path::new(place.next()?));
    let lists = |list: &str, wanted: &str| list.split(',').any(|item| item == wanted);
    // Version 2 has one hierarchy, whose list of controllers is empty.
    let (controller, file) = match file_system.split(' ').collect::<Vec<_>>()[..] {
        ["cgroup2", ..] => ("", "memory.max"),
        ["cgroup", _, options] if lists(options, "memory") => ("memory", "memory.limit_in_bytes"),
        _ => return None,
    };
    let own = groups.lines().find_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        lists(controllers, controller).then_some(Path::new(group))
    })?;
    // A container sees only its own part of the hierarchy.
    let own = own.strip_prefix(top_group).ok()?;
    Some(own.ancestors().map(|group| folder.join(group).join(file)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    const V1: &str = "9 1 0:3 / /cg/memory rw shared:9 - cgroup cgroup rw,hugetlb,memory\n\
                      8 1 0:2 / /cg/cpu rw - cgroup cgroup rw,cpu\n";
    const V2: &str = "7 1 0:1 / /cg/unified rw - cgroup2 cgroup2 rw\n";
    const V1_UNLIMITED: &str = "9223372036854771712\n";

    fn limit(groups: &str, mounts: &str, files: &[(&str, &str)]) -> Option<u64> {
        let own = [("/proc/self/cgroup", groups), ("/proc/self/mountinfo", mounts)];
        cgroup_limit_bytes(|path| {
            let found = own.iter().chain(files).find(|(name, _)| Path::new(name) == path);
            found.map(|(_, text)| text.to_string())
        })
    }

    #[test]
    fn version_1_limits_a_slurm_step_through_its_job() {
        let files = [
            ("/cg/memory/memory.limit_in_bytes", V1_UNLIMITED),
            ("/cg/memory/slurm/job_7/memory.limit_in_bytes", "1000\n"),
            ("/cg/memory/slurm/job_7/step_0/memory.limit_in_bytes", V1_UNLIMITED),
            ("/cg/memory/other/memory.limit_in_bytes", "5\n"),
        ];
        let groups = "5:cpu:/other\n4:hugetlb,memory:/slurm/job_7/step_0\n0::/\n";
        assert_eq!(limit(groups, V1, &files), Some(1000));
        assert_eq!(limit(groups, &format!("{V2}{V1}"), &files), Some(1000));
    }

    #[test]
    fn version_1_limits_a_container_that_sees_only_its_own_group() {
        let mounts = "9 1 0:3 /docker/ab /cg/memory ro - cgroup cgroup rw,memory\n";
        let files = [("/cg/memory/memory.limit_in_bytes", "2000\n")];
        assert_eq!(limit("4:memory:/docker/ab\n", mounts, &files), Some(2000));
    }

    #[test]
    fn version_2_gives_the_least_limit_on_the_way_up() {
        let files = [("/cg/unified/a/b/memory.max", "max\n"), ("/cg/unified/a/memory.max", "30\n")];
        assert_eq!(limit("0::/a/b\n", V2, &files), Some(30));
        assert_eq!(limit("0::/a/b\n", V2, &files[..1]), None);
    }
}
