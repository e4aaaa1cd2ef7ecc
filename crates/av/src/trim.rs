//! The return of freed memory to the system.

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
