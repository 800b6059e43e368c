// A warp serves a *group* of up to 32 individuals. Bit i of a word belongs to individual i, so one
// word says who holds a column, or who leaves a row uncovered. Such a word is a *slice*.
#pragma once
#include "tables.cuh"

// A set of rows for each individual: a slice for each row, in shared memory.
// Padding rows are in nobody's set.
struct RowSets {
    u32* slices;
    u32 padded_rows;
    u32 empty_below;  // no row before this one is in any set

    DEVICE void fill(u32 row_count, u32 everyone) {
        __syncwarp();
        ROLLED for (u32 strip = 0; strip < padded_rows; strip += LANES)
            slices[strip + lane()] = strip + lane() < row_count ? everyone : 0;
        empty_below = 0;
        __syncwarp();
    }

    DEVICE void copy(const RowSets& other) {
        __syncwarp();
        ROLLED for (u32 strip = 0; strip < padded_rows; strip += LANES)
            slices[strip + lane()] = other.slices[strip + lane()];
        empty_below = other.empty_below;
        __syncwarp();
    }

    // Whether all sets are empty. Sets only shrink, so it goes on from where it last stopped.
    DEVICE bool is_empty() {
        __syncwarp();
        ROLLED while (empty_below < padded_rows && !lanes_where(slices[empty_below + lane()]))
            empty_below += LANES;
        __syncwarp();
        return empty_below == padded_rows;
    }

    // In lane i, the size of individual i's set.
    DEVICE u32 sizes() const {
        u32 size = 0;
        _Pragma("unroll 2") for (u32 strip = 0; strip < padded_rows; strip += LANES)
            size += __popc(transposed(slices[strip + lane()]));
        return size;
    }

    // Who has any row of this lane's column in their set.
    DEVICE u32 who_has_any(const OwnColumn& column) const {
        u32 who = 0;
        column.each_row([&](Row row) { who |= row.in(slices); });
        return who;
    }

    // Each lane removes the rows of its own column from the sets of `who`.
    DEVICE void remove_each(const OwnColumn& column, u32 who) {
        if (who) column.each_row([&](Row row) { atomicAnd(&row.in(slices), ~who); });
    }

    // The warp removes the rows of one column from the sets of `who`. For each row,
    // `report(row, losers)` is told whose set had it.
    template <class Report> DEVICE void remove(const Tables& tables, Entries column, u32 who, Report report) {
        __syncwarp();
        tables.share_rows(column, [&](Row row) {
            u32 before = row.in(slices);
            if (before & who) row.in(slices) = before & ~who;
            report(row, before & who);
        });
        __syncwarp();
    }

    DEVICE void remove(const Tables& tables, Entries column, u32 who) {
        remove(tables, column, who, [](Row, u32) {});
    }
};

// A column, or a column and a row in one word, with the individuals that it concerns.
struct alignas(8) Item { u32 what, who; };

// The columns that anybody in the group holds. They are few, so no step looks at all columns.
//
// A column's *turn* is its index in the order in which prune visits the columns.
struct Holdings {
    u32* slices;  // by column, in global memory; garbage where nobody has held the column
    u32* marks;   // by turn, in shared memory: a bit for each column that has a slice
    Item* list;   // what `make_list` has last written, in global memory
    u32 mark_words, length;
    bool by_cost;  // whether the turns are by cost, and not by index

    DEVICE void clear() {
        ROLLED for (u32 strip = 0; strip < mark_words; strip += LANES) marks[strip + lane()] = 0;
        __syncwarp();
    }

    // Each lane gives a column to `who`, which may be nobody. Lanes may name the same column.
    DEVICE void add(const Tables& tables, u32 column, u32 who) {
        if (who) {
            u32 turn = by_cost ? tables.cost_turn(column) : column, mark = 1u << turn % 32;
            bool is_new = !(atomicOr(marks + turn / 32, mark) & mark);
            if (is_new) slices[column] = 0;
        }
        __syncwarp();
        if (who) atomicOr(slices + column, who);
    }

    // Lists the held columns in the order of their turns.
    DEVICE void make_list(const Tables& tables) {
        __syncwarp();
        length = 0;
        ROLLED for (u32 strip = 0; strip < mark_words; strip += LANES) {
            u32 word = marks[strip + lane()];
            if (!lanes_where(word)) continue;
            u32 index = append_many(length, __popc(word));
            ROLLED while (word) list[index++].what = (strip + lane()) * 32 + pop_lowest(word);
        }
        __syncwarp();
        ROLLED for (u32 strip = 0; strip < length; strip += LANES) {
            if (strip + lane() >= length) continue;
            u32 turn = list[strip + lane()].what, column = by_cost ? tables.costliest(turn) : turn;
            list[strip + lane()] = {column, slices[column]};
        }
        __syncwarp();
    }

    // This lane's item in a strip of the list. Past the end it is column 0, held by nobody.
    DEVICE Item item(u32 strip) const {
        return strip + lane() < length ? list[strip + lane()] : Item{0, 0};
    }
};
