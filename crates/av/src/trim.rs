//! Returns freed memory to the system.

/// Gives the system back the heap's free pages. glibc keeps them, thread by thread, for as long as anything
/// above them is in use, so without this a server stays at the size of its busiest moment.
pub fn trim_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        // SAFETY: this is glibc's declaration, and any thread may call it with any number.
        unsafe extern "C" {
            safe fn malloc_trim(keep: usize) -> std::ffi::c_int;
        }
        malloc_trim(0);
    }
}

/// Has every picture mapped on its own, so that freeing it gives it back. Left to itself, glibc soon moves
/// such blocks into the threads' heaps, whose ends it then never trims, and each reconnection grows one.
pub(crate) fn map_large_blocks() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        use std::ffi::c_int;
        const M_MMAP_THRESHOLD: c_int = -3;
        // SAFETY: this is glibc's declaration. It takes the main heap's lock, and refuses a bad value.
        unsafe extern "C" {
            safe fn mallopt(parameter: c_int, value: c_int) -> c_int;
        }
        mallopt(M_MMAP_THRESHOLD, 128 << 10);
    }
}
