//! Reading streams and files through libavformat.
