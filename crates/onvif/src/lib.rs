//! An ONVIF client, and WS-Discovery.
