//! FFmpeg's devices, and the moving of pictures to and from them.

use std::ffi::{CStr, CString};
use std::ptr::{NonNull, null, null_mut};

use ffmpeg_next::{Codec, ffi, frame};
use genlock_raster::Size;

use crate::error::{Doing, allocated};
use crate::{Error, Picture};

/// One counted reference to a device, or to a pool of its frames.
#[derive(Debug)]
pub(crate) struct Buffer(NonNull<ffi::AVBufferRef>);

// SAFETY: the count is atomic, and FFmpeg lets threads share devices and pools.
unsafe impl Send for Buffer {}
// SAFETY: as above.
unsafe impl Sync for Buffer {}

impl Buffer {
    fn own(pointer: *mut ffi::AVBufferRef) -> Result<Self, Error> {
        // SAFETY: `allocated` refuses null.
        allocated(pointer, "use a device").map(|pointer| Self(unsafe { NonNull::new_unchecked(pointer) }))
    }

    /// A new reference, for a context that will release it.
    pub(crate) fn share(&self) -> Result<*mut ffi::AVBufferRef, Error> {
        // SAFETY: the reference is alive.
        allocated(unsafe { ffi::av_buffer_ref(self.0.as_ptr()) }, "use a device")
    }

    /// A copy of `picture` in this pool of frames. It must have the pool's size and layout.
    pub(crate) fn upload(&self, picture: &Picture) -> Result<Picture, Error> {
        let mut video = frame::Video::empty();
        // SAFETY: the pool and both frames are alive, and the new frame is empty.
        unsafe { ffi::av_hwframe_get_buffer(self.0.as_ptr(), video.as_mut_ptr(), 0) }
            .doing("upload a picture")?;
        let mut uploaded = transfer(picture, video, "upload a picture")?;
        // FFmpeg 5.1's Vulkan reads the source after the call has returned, so the copy keeps that alive.
        // SAFETY: both frames are alive, and the copy releases the reference.
        unsafe {
            let source = ffi::av_buffer_ref((*picture.0.as_ptr()).buf[0]);
            (*uploaded.0.as_mut_ptr()).opaque_ref = allocated(source, "upload a picture")?;
        }
        Ok(uploaded)
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        // SAFETY: the reference is ours.
        unsafe { ffi::av_buffer_unref(&mut self.0.as_ptr()) }
    }
}

fn transfer(from: &Picture, mut to: frame::Video, doing: &'static str) -> Result<Picture, Error> {
    // SAFETY: both frames are alive. FFmpeg allocates the samples of a destination that has none.
    unsafe {
        ffi::av_hwframe_transfer_data(to.as_mut_ptr(), from.0.as_ptr(), 0).doing(doing)?;
        ffi::av_frame_copy_props(to.as_mut_ptr(), from.0.as_ptr()).doing(doing)?;
    }
    Ok(Picture(to))
}

impl Picture {
    /// The pool that the picture is in, if it is on a device.
    pub(crate) fn pool(&self) -> Option<&ffi::AVHWFramesContext> {
        // SAFETY: the frame is alive, and holds a reference to its pool.
        unsafe { (*self.0.as_ptr()).hw_frames_ctx.as_ref()?.data.cast::<ffi::AVHWFramesContext>().as_ref() }
    }

    /// Whether the samples are on a device. A [`crate::Scaler`] takes such a picture as it is.
    pub fn is_on_device(&self) -> bool {
        self.pool().is_some()
    }

    /// The picture with its samples in memory: downloaded if they are on a device, and otherwise shared.
    pub fn in_memory(&self) -> Result<Self, Error> {
        if self.is_on_device() {
            transfer(self, frame::Video::empty(), "download a picture")
        } else {
            self.reference()
        }
    }
}

/// An open device.
#[derive(Debug)]
pub(crate) struct Device {
    kind: ffi::AVHWDeviceType,
    pub(crate) context: Buffer,
}

pub(super) fn name_of(kind: ffi::AVHWDeviceType) -> &'static str {
    // SAFETY: each name is a static C string, or null.
    let name = unsafe { ffi::av_hwdevice_get_type_name(kind).as_ref().map(|name| CStr::from_ptr(name)) };
    name.and_then(|name| name.to_str().ok()).unwrap_or_default()
}

fn kinds() -> impl Iterator<Item = ffi::AVHWDeviceType> {
    const NONE: ffi::AVHWDeviceType = ffi::AVHWDeviceType::AV_HWDEVICE_TYPE_NONE;
    // SAFETY: it only reads a static table.
    let next = |kind: &_| Some(unsafe { ffi::av_hwdevice_iterate_types(*kind) }).filter(|next| *next != NONE);
    std::iter::successors(next(&NONE), next)
}

impl Device {
    pub(super) fn types() -> Vec<&'static str> {
        kinds().map(name_of).collect()
    }

    pub(super) fn open(type_name: &str, path: Option<&str>) -> Result<Self, Error> {
        crate::init();
        let kind = kinds().find(|&kind| name_of(kind) == type_name);
        let kind =
            kind.ok_or_else(|| Error::Unsupported(format!("this FFmpeg was built without {type_name}")))?;
        // FFmpeg 5.1 passes a missing path straight to `open`.
        let path = path.or((type_name == "drm").then_some("/dev/dri/renderD128"));
        let path = path
            .map(CString::new)
            .transpose()
            .map_err(|_| Error::Unsupported("the path holds a NUL".into()))?;
        let mut context = null_mut();
        // SAFETY: the path outlives the call, which gives us the only reference to the new device.
        unsafe {
            ffi::av_hwdevice_ctx_create(
                &mut context,
                kind,
                path.as_deref().map_or(null(), CStr::as_ptr),
                null_mut(),
                0,
            )
        }
        .doing("open the device")?;
        Ok(Self { kind, context: Buffer::own(context)? })
    }

    pub(super) fn name(&self) -> &'static str {
        name_of(self.kind)
    }

    /// The pixel format of this device's frames, if `codec` can work on them.
    pub(crate) fn format_for(&self, codec: Codec) -> Option<ffi::AVPixelFormat> {
        // SAFETY: a codec's configurations are static, and the list ends with null.
        let mut configs =
            (0..).map_while(|index| unsafe { ffi::avcodec_get_hw_config(codec.as_ptr(), index).as_ref() });
        let is_ours = |it: &&ffi::AVCodecHWConfig| {
            it.device_type == self.kind && it.pix_fmt != ffi::AVPixelFormat::AV_PIX_FMT_NONE
        };
        configs.find(is_ours).map(|config| config.pix_fmt)
    }

    /// A pool of this device's frames in NV12, the one layout that every device has.
    pub(crate) fn pool(&self, size: Size) -> Result<Buffer, Error> {
        const DOING: &str = "make frames on the device";
        // SAFETY: the device is alive. The constraints are ours until they are freed, and so is the new pool.
        unsafe {
            let mut limits =
                allocated(ffi::av_hwdevice_get_hwframe_constraints(self.context.0.as_ptr(), null()), DOING)
                    .map_err(|_| Error::Unsupported("the device holds no frames of its own".into()))?;
            let format = (*limits).valid_hw_formats.as_ref().copied();
            ffi::av_hwframe_constraints_free(&mut limits);
            let pool = Buffer::own(ffi::av_hwframe_ctx_alloc(self.context.0.as_ptr()))?;
            let raw = &mut *pool.0.as_ref().data.cast::<ffi::AVHWFramesContext>();
            raw.format = format.unwrap_or(ffi::AVPixelFormat::AV_PIX_FMT_NONE);
            raw.sw_format = ffi::AVPixelFormat::AV_PIX_FMT_NV12;
            raw.width = size.width as i32;
            raw.height = size.height as i32;
            // Some devices' pools cannot grow.
            raw.initial_pool_size = 8;
            ffi::av_hwframe_ctx_init(pool.0.as_ptr()).doing(DOING)?;
            Ok(pool)
        }
    }
}
