//! Tests of the `mfa` binary. They are one program, so that they are linked once.

mod captures;
mod compressed;
mod databases;
mod foreign;
mod formats;
mod grep;
mod headers;
mod ids;
mod ids_random;
mod layers;
mod manual;
mod packets;
mod reassembly;
mod sandbox;
mod scanning;
mod untidy;
