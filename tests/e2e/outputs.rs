//! Every way out of a mosaic.
