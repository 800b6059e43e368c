// What the 32 lanes of a warp do together.
//
// Every block is one warp. All lanes must reach each of these functions at the same time, so the
// loops and branches around them depend only on values on which the lanes agree.
// A *strip* is 32 consecutive items of an array, one for each lane.
#pragma once

using u8 = unsigned char;
using u16 = unsigned short;
using u32 = unsigned int;
using u64 = unsigned long long;

#define DEVICE __device__ __forceinline__
// A loop that is not unrolled. Most loops here make a few trips, so unrolling only adds to them.
#define ROLLED _Pragma("unroll 1")
#define UNROLLED _Pragma("unroll")

constexpr u32 LANES = 32;
constexpr u32 ALL = 0xffffffff;

DEVICE u32 lane() { return threadIdx.x; }

// A word with a bit for each lane in which `flag` holds.
DEVICE u32 lanes_where(bool flag) { return __ballot_sync(ALL, flag); }

// The value that another lane has.
DEVICE u32 from_lane(u32 value, u32 source) { return __shfl_sync(ALL, value, source); }

// The value that the lane has whose index differs from this one's in the bit `distance`.
DEVICE u32 from_partner(u32 value, u32 distance) { return __shfl_xor_sync(ALL, value, distance); }

// The value that the lane has which is `distance` before this one, or 0 if there is none.
DEVICE u32 from_earlier(u32 value, u32 distance) {
    u32 other = from_lane(value, lane() - distance);
    return lane() >= distance ? other : 0;
}

// Removes the lowest set bit from a word, and returns its index.
DEVICE u32 pop_lowest(u32& word) {
    u32 index = __ffs(word) - 1;
    word &= word - 1;
    return index;
}

// Removes the highest set bit from a word, and returns its index.
DEVICE u32 pop_highest(u32& word) {
    u32 index = 31 - __clz(word);
    word ^= 1u << index;
    return index;
}

// The largest value of any lane.
DEVICE u32 largest(u32 value) {
    UNROLLED for (u32 d = 16; d; d >>= 1) value = max(value, from_partner(value, d));
    return from_lane(value, 0);  // tells the compiler that all lanes agree
}

// The least value of any lane.
DEVICE u32 least(u32 value) { return ~largest(~value); }

// The sum of all lanes' values.
DEVICE u64 summed(u64 value) {
    UNROLLED for (u32 d = 16; d; d >>= 1)
        value += (u64)from_partner(value >> 32, d) << 32 | from_partner(value, d);
    return value;
}

// The bitwise or of all lanes' words.
DEVICE u32 united(u32 word) {
    UNROLLED for (u32 d = 16; d; d >>= 1) word |= from_partner(word, d);
    return word;
}

// The bitwise or of the words of `COUNT` lanes, which lie first, first + step, ... before this one.
template <int COUNT> DEVICE u32 united_from(u32 word, u32 first, u32 step) {
    u32 others[COUNT], all = 0;  // all are asked for at once, so that the lane waits only once
    UNROLLED for (int k = 0; k < COUNT; ++k) others[k] = from_lane(word, lane() - first - k * step);
    UNROLLED for (int k = 0; k < COUNT; ++k) all |= lane() >= first + k * step ? others[k] : 0;
    return all;
}

// The bitwise or of the words of all lanes before this one: of 4 lanes, then of 16, then of all.
DEVICE u32 united_before(u32 word) {
    word = united_from<4>(word, 1, 1);
    word |= united_from<3>(word, 4, 4);
    return word | from_earlier(word, 16);
}

// Transposes 32 x 32 bits: in lane i, bit k says whether lane k's word has bit i.
// It swaps ever smaller blocks with a partner.
DEVICE u32 transposed(u32 word) {
    u32 low_blocks = 0xffff;
    UNROLLED for (u32 d = 16; d; d >>= 1, low_blocks ^= low_blocks << d) {
        u32 kept = lane() & d ? ~low_blocks : low_blocks, other = from_partner(word, d);
        word = (word & kept) | (__funnelshift_l(other, other, lane() & d ? 32 - d : d) & ~kept);
    }
    return word;
}

// In lane i, the sum of `value` over the lanes whose `word` has bit i. It goes digit by digit.
DEVICE u32 sums_by_bit(u32 word, u32 value) {
    u32 lanes = transposed(word), sum = 0;
    if (!word) value = 0;
    ROLLED for (u32 digit = 0; lanes_where(value); ++digit, value >>= 1)
        sum += __popc(lanes & lanes_where(value & 1)) << digit;
    return sum;
}

// Makes room in a list for an item from each of some `lanes`, in their order. Returns this lane's
// index in the list, and advances `length`.
DEVICE u32 append_one(u32& length, u32 lanes) {
    u32 index = length + __popc(lanes & ((1u << lane()) - 1));
    length += __popc(lanes);
    return index;
}

// As `append_one`, for `count` items from each lane. Returns the index of this lane's first item.
DEVICE u32 append_many(u32& length, u32 count) {
    u32 up_to_here = count;
    UNROLLED for (u32 d = 1; d < LANES; d <<= 1) up_to_here += from_earlier(up_to_here, d);
    u32 index = length + up_to_here - count;
    length += from_lane(up_to_here, LANES - 1);
    return index;
}
