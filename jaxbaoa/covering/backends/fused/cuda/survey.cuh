// What a run keeps of a population: its cheapest cover, its mean cost and its diversity.
#pragma once
#include "tables.cuh"

constexpr u32 LOWEST_BITS = 0x01010101;  // of each byte of a word

struct Costs {
    u32 leader;  // the first of the cheapest individuals
    Total least;
    u64 sum_of_highs, sum_of_lows;
};

DEVICE Costs compare_costs(const Total* totals, u32 population) {
    Costs own = {ALL, {ALL, ALL}, 0, 0};
    _Pragma("unroll 4") for (u32 individual = lane(); individual < population; individual += LANES) {
        Total total = totals[individual];
        own.sum_of_highs += total.high, own.sum_of_lows += total.low;
        if (total < own.least) own.least = total, own.leader = individual;
    }
    u32 high = least(own.least.high);
    u32 low = least(own.least.high == high ? own.least.low : ALL);
    u32 leader = least(own.least.high == high && own.least.low == low ? own.leader : ALL);
    return {leader, {high, low}, summed(own.sum_of_highs), summed(own.sum_of_lows)};
}

// Some of a run's columns: one stretch of 512 in every few. A lane has 16 columns of a stretch.
struct Part {
    u32 index, parts, n;
    template <class Visit> DEVICE void each_sixteen(Visit visit) const {
        ROLLED for (u32 first = 16 * (index * LANES + lane()); first < n; first += 16 * LANES * parts)
            visit(first);
    }
};

// The number of set bits in each byte of a word.
DEVICE u32 count_in_bytes(u32 word) {
    word -= word >> 1 & 0x55555555;
    word = (word & 0x33333333) + (word >> 2 & 0x33333333);
    return (word + (word >> 4)) & 0x0f0f0f0f;
}

// The sum over the part's columns of holders * non-holders.
DEVICE u64 count_disagreements(const u8* covers, Part part, u32 population) {
    const u32 bands = (population + 7) / 8;
    u64 sum = 0;
    part.each_sixteen([&](u32 first) {
        u32 holders[16] = {};
        ROLLED for (u32 band = 0; band < bands; band += 8) {
            uint4 bytes[8] = {};  // all are asked for at once, so that the lane waits only once
            UNROLLED for (u32 b = 0; b < 8; ++b)
                if (band + b < bands) bytes[b] = *(const uint4*)(covers + (u64)(band + b) * part.n + first);
            u32 any = 0, counts[4] = {};
            UNROLLED for (u32 b = 0; b < 8; ++b) any |= bytes[b].x | bytes[b].y | bytes[b].z | bytes[b].w;
            if (!any) continue;
            UNROLLED for (u32 b = 0; b < 8; ++b) {
                const u32 words[] = {bytes[b].x, bytes[b].y, bytes[b].z, bytes[b].w};
                UNROLLED for (u32 k = 0; k < 4; ++k) counts[k] += count_in_bytes(words[k]);
            }
            UNROLLED for (u32 k = 0; k < 16; ++k) holders[k] += counts[k / 4] >> k % 4 * 8 & 0xff;
        }
        UNROLLED for (u32 k = 0; k < 16; ++k) sum += (u64)holders[k] * (population - holders[k]);
    });
    return summed(sum);
}

// Writes one bit of each of the part's bytes, as booleans.
DEVICE void copy_bits(const u8* bytes, u32 bit, Part part, u8* booleans) {
    part.each_sixteen([&](u32 first) {
        uint4 words = *(const uint4*)(bytes + first);
        *(uint4*)(booleans + first) = {words.x >> bit & LOWEST_BITS, words.y >> bit & LOWEST_BITS,
                                       words.z >> bit & LOWEST_BITS, words.w >> bit & LOWEST_BITS};
    });
}
