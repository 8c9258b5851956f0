//! The flood's graph and queries, which every engine that it is compared with shares.

/// A neighbour, and the one-way latency to it in milliseconds.
pub type Link = (u32, u32);

/// The least latency of any link, in milliseconds.
pub const LEAST_MS: u64 = 5;

/// SplitMix64.
fn mix(x: u64) -> u64 {
    let x = x.wrapping_add(0x9E37_79B9_7F4A_7C15);
    let x = (x ^ (x >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let x = (x ^ (x >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    x ^ (x >> 31)
}

/// Each peer's links: one along a ring, and two at random.
pub fn links(peers: u32) -> Vec<Vec<Link>> {
    let mut links = vec![Vec::<Link>::new(); peers as usize];
    for (i, k) in (0..peers).flat_map(|i| (0..3).map(move |k| (i, k))) {
        let hash = mix(3 * u64::from(i) + k);
        let j = if k == 0 { (i + 1) % peers } else { (hash % u64::from(peers)) as u32 };
        if j != i && links[i as usize].iter().all(|&(neighbour, _)| neighbour != j) {
            let latency = (LEAST_MS + mix(hash) % 326) as u32;
            links[i as usize].push((j, latency));
            links[j as usize].push((i, latency));
        }
    }
    links
}

/// The peer at which a query starts.
pub fn source(query: u32, peers: u32) -> u32 {
    (mix(u64::from(query) ^ 0xab_cdef) % u64::from(peers)) as u32
}

/// The millisecond at which a query starts.
pub fn start_ms(query: u32, gap_ms: u32) -> u64 {
    1 + u64::from(query) * u64::from(gap_ms)
}
