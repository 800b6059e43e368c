// The kernels that `calls.py` launches. XLA passes only addresses: first those of the operands, and
// then those of the results, which start as garbage.
//
// A population is stored as *slices* of bytes: bit i of byte [b][j] says whether individual 8b + i
// holds column j. So a group of 32 individuals owns four whole *bands* b.
#include "prune.cuh"
#include "repair.cuh"
#include "survey.cuh"

enum Repair : u32 { NO_REPAIR, GREEDY, CHEAPEST };
enum Prune : u32 { NO_PRUNE, BY_INDEX, BY_COST };

// The numbers of one launch of `evaluate`, as `calls.py` lists them.
struct Launch {
    u32 padded_rows, padded_columns, table_words;
    u32 population, groups;  // of one run
    u32 given_columns, is_listed;  // the length of the given bands, and whether a list names their columns
    u32 mark_words, most_notes;
    Repair repair;
    Prune prune;
    u32 runs_per_problem;
};

// Gives the group its columns. A lane reads four columns at a time.
DEVICE void read_given(const Tables& tables, const Launch& launch, const u8* given, const u32* listed,
                       u32 bands, u32 everyone, Holdings& held) {
    ROLLED for (u32 strip = 0; strip < launch.given_columns; strip += 4 * LANES) {
        u32 first = strip + 4 * lane(), bytes[4] = {};
        uint4 columns = {first, first + 1, first + 2, first + 3};
        if (first < launch.given_columns) {
            UNROLLED for (u32 b = 0; b < 4; ++b)
                if (b < bands) bytes[b] = *(const u32*)(given + b * launch.given_columns + first);
            if (launch.is_listed) columns = *(const uint4*)(listed + first);
        }
        bool only_padding_is_left = from_lane(columns.x, 0) >= launch.padded_columns;
        if (only_padding_is_left) break;
        if (!lanes_where(bytes[0] | bytes[1] | bytes[2] | bytes[3])) continue;
        const u32 indices[] = {columns.x, columns.y, columns.z, columns.w};
        UNROLLED for (u32 k = 0; k < 4; ++k) {
            u32 who = 0;
            UNROLLED for (u32 b = 0; b < 4; ++b) who |= (bytes[b] >> 8 * k & 0xff) << 8 * b;
            held.add(tables, indices[k], indices[k] < launch.padded_columns ? who & everyone : 0);
        }
    }
}

// Writes the group's bands. Returns, in lane i, individual i's total in its normal form.
DEVICE Total write_covers(const Tables& tables, const Holdings& held, u8* covers, u32 bands, u32 n) {
    _Pragma("unroll 4") for (u32 byte = 16 * lane(); byte < bands * n; byte += 16 * LANES)
        *(uint4*)(covers + byte) = {};
    __syncwarp();
    u32 high = 0, low = 0;
    ROLLED for (u32 strip = 0; strip < held.length; strip += LANES) {
        Item item = held.item(strip);
        u32 who = item.who ? held.slices[item.what] : 0;
        if (!lanes_where(who)) continue;
        Total cost = tables.cost(item.what);
        UNROLLED for (u32 b = 0; b < 4; ++b)
            if (u8 byte = who >> 8 * b) covers[b * n + item.what] = byte;
        high += sums_by_bit(who, cost.high), low += sums_by_bit(who, cost.low);
    }
    u32 shift = tables.header.shift;
    return {high + (low >> shift), low & ((1u << shift) - 1)};
}

// Repairs, prunes and costs populations. Each block serves one group of one run.
extern "C" __global__ void __launch_bounds__(LANES, 20) evaluate(
    const Launch* __restrict__ numbers,
    const u32* __restrict__ all_tables,  // [problems][table_words]
    const u32* __restrict__ problems,    // [runs / runs_per_problem]
    const u32* __restrict__ listed,      // [runs][given_columns], ascending, and then padded
    const u8* __restrict__ given,        // [runs][bands][given_columns]
    u8* covers,                          // [runs][bands][padded_columns]
    Total* totals,                       // [runs][population]
    u32* scratch                         // [blocks][3 * padded_columns + 2 * most_notes]
) {
    const Launch launch = *numbers;
    const u32 m = launch.padded_rows, n = launch.padded_columns;
    const u32 run = blockIdx.x / launch.groups, first = blockIdx.x % launch.groups * LANES;
    const u32 size = min(LANES, launch.population - first), everyone = ALL >> (32 - size);
    const u32 bands = (size + 7) / 8;
    const u64 first_band = (u64)run * ((launch.population + 7) / 8) + first / 8;
    const Tables tables(all_tables + (u64)problems[run / launch.runs_per_problem] * launch.table_words);

    // Repair and prune use the last part of shared memory one after the other.
    extern __shared__ u32 shared[];
    u32* last_part = shared + m + launch.mark_words;
    u32* own_scratch = scratch + (u64)blockIdx.x * (3 * n + 2 * launch.most_notes);
    RowSets uncovered = {shared, m}, spare = {last_part, m};
    Item *list = (Item*)(own_scratch + n), *notes = list + n;
    Holdings held = {own_scratch, shared + m, list, launch.mark_words, 0, launch.prune == BY_COST};

    held.clear();
    read_given(tables, launch, given + first_band * launch.given_columns,
               listed + (u64)run * launch.given_columns, bands, everyone, held);
    if (launch.repair != NO_REPAIR) {
        uncovered.fill(tables.header.row_count, everyone);
        find_uncovered(tables, held, uncovered);
        if (launch.repair == GREEDY) repair_greedily(tables, held, uncovered, *(RepairSpace*)last_part);
        else repair_by_cheapest(tables, held, uncovered);
    }
    held.make_list(tables);
    if (launch.prune != NO_PRUNE) prune(tables, held, everyone, uncovered, spare, notes);
    Total total = write_covers(tables, held, covers + first_band * n, bands, n);
    if (lane() < size) totals[(u64)run * launch.population + first + lane()] = total;
}

// Keeps the best cover, and measures the population. Each block serves a part of one run's columns.
extern "C" __global__ void __launch_bounds__(LANES) survey(
    const u32* __restrict__ numbers,       // n, the population, and the parts of a run
    const u8* __restrict__ covers,         // [runs][bands][n]
    const Total* __restrict__ totals,      // [runs][population]
    const u8* __restrict__ old_covers,     // [runs][n]: the best so far
    const Total* __restrict__ old_totals,  // [runs]
    const u32* __restrict__ errors,         // [runs]: unless it is 0, the best cover stays
    u8* __restrict__ best_covers,          // [runs][n]
    Total* __restrict__ best_totals,       // [runs]
    float2* __restrict__ sums,             // [runs]: of the high limbs, and of the low ones
    float* __restrict__ disagreements      // [runs][parts]
) {
    const u32 n = numbers[0], population = numbers[1], parts = numbers[2];
    const u64 run = blockIdx.x / parts;
    const Part part = {blockIdx.x % parts, parts, n};
    const u8* bands = covers + run * ((population + 7) / 8) * n;
    const Costs costs = compare_costs(totals + run * population, population);
    const bool improves = costs.least < old_totals[run] && !errors[run];
    const u8* source = improves ? bands + (u64)(costs.leader / 8) * n : old_covers + run * n;
    copy_bits(source, improves ? costs.leader % 8 : 0, part, best_covers + run * n);
    const u64 own_disagreements = count_disagreements(bands, part, population);
    if (lane()) return;
    disagreements[blockIdx.x] = own_disagreements;
    if (part.index) return;
    best_totals[run] = improves ? costs.least : old_totals[run];
    sums[run] = {(float)costs.sum_of_highs, (float)costs.sum_of_lows};
}

// Lists the first `length` columns of each run's mask, and fills the list up with n.
extern "C" __global__ void __launch_bounds__(LANES) list_columns(
    const uint2* __restrict__ numbers,  // n, which is a multiple of 256, and `length`
    const u8* __restrict__ masks,       // [runs][n]
    u32* lists                          // [runs][length]
) {
    const u32 n = numbers->x, length = numbers->y;
    const u64* eights = (const u64*)(masks + (u64)blockIdx.x * n);
    u32* list = lists + (u64)blockIdx.x * length;
    u32 count = 0;
    u64 next = eights[lane()];
    ROLLED for (u32 strip = 0; strip < n / 8; strip += LANES) {
        u32 word = (next & 0x0101010101010101) * 0x0102040810204080 >> 56;  // a bit for each byte
        if (strip + LANES < n / 8) next = eights[strip + LANES + lane()];
        if (!lanes_where(word)) continue;
        u32 index = append_many(count, __popc(word));
        ROLLED while (word && index < length) list[index++] = (strip + lane()) * 8 + pop_lowest(word);
    }
    ROLLED for (u32 index = count + lane(); index < length; index += LANES) list[index] = n;
}

// For each column, the sum of a value over its rows. It adds them in the order of the rows, as the
// CPU does, so both round alike. Each lane serves one column of one run.
extern "C" __global__ void __launch_bounds__(LANES) column_sums(
    const u32* __restrict__ numbers,     // padded_rows, padded_columns, table_words, runs_per_problem
    const u32* __restrict__ all_tables,  // [problems][table_words]
    const u32* __restrict__ problems,    // [runs / runs_per_problem]
    const float* __restrict__ values,    // [runs][padded_rows], with 0 for the padding rows
    float* sums                          // [runs][padded_columns]
) {
    const u32 m = numbers[0], n = numbers[1], strips = n / LANES;
    const u32 run = blockIdx.x / strips, column = blockIdx.x % strips * LANES + lane();
    const Tables tables(all_tables + (u64)problems[run / numbers[3]] * numbers[2]);
    const float* own = values + (u64)run * m;
    float sum = 0;
    tables.own(tables.entries(column)).each_row([&](Row row) { sum += row.in(own); });
    sums[(u64)run * n + column] = sum;
}
