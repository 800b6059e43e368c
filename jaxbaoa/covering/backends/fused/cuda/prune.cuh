// Prune: visit the held columns in turn, and drop each whose rows all stay covered without it.
//
// A column that alone covers some row is *essential*, and stays whatever its turn. Most columns are
// essential, and they are found 32 at a time. Any other column stays exactly when it is the last
// held column of a row that no kept column covers. Only those are visited one by one.
#pragma once
#include "group.cuh"

constexpr u32 ROW_BITS = 14;  // a note has its column above its row's offset

// Finds the rows that at most one held column covers. `uncovered` is only used on the way.
DEVICE void find_scarce(const Tables& tables, const Holdings& held, RowSets& scarce, RowSets& uncovered) {
    ROLLED for (u32 strip = 0; strip < held.length && !scarce.is_empty(); strip += LANES) {
        Item item = held.item(strip);
        if (!item.who) continue;
        tables.own(tables.entries(item.what)).each_row([&](Row row) {
            u32 first_for = atomicAnd(&row.in(uncovered.slices), ~item.who);
            atomicAnd(&row.in(scarce.slices), first_for | ~item.who);
        });
    }
}

// Leaves each column only to those for whom it is essential, and covers its rows for them.
// The list still says who held it.
DEVICE void keep_essential(const Tables& tables, Holdings& held, RowSets& scarce, RowSets& uncovered) {
    bool has_scarce_rows = !scarce.is_empty();
    ROLLED for (u32 strip = 0; strip < held.length; strip += LANES) {
        Item item = held.item(strip);
        if (!item.who) continue;
        OwnColumn column = tables.own(has_scarce_rows ? tables.entries(item.what) : Entries{});
        u32 keepers = item.who & scarce.who_has_any(column);
        held.slices[item.what] = keepers;
        uncovered.remove_each(column, keepers);
    }
}

// Goes backward through the list, and notes the last column of each of `rows`. That is at most one
// note for each row and individual. Returns the number of notes.
DEVICE u32 note_last_columns(const Tables& tables, const Holdings& held, RowSets& rows, Item* notes) {
    u32 count = 0;
    ROLLED for (u32 strips = (held.length + LANES - 1) / LANES; strips && !rows.is_empty(); --strips) {
        Item item = held.item((strips - 1) * LANES);
        Entries column = item.who ? tables.entries(item.what) : Entries{};
        u32 waiting = lanes_where(item.who & rows.who_has_any(tables.own(column)));
        ROLLED while (waiting) {
            u32 source = pop_highest(waiting), index = from_lane(item.what, source);
            u32 holders = from_lane(item.who, source);
            rows.remove(tables, from_lane(column, source), holders, [&](Row row, u32 last_for) {
                u32 place = append_one(count, lanes_where(last_for));
                if (last_for) notes[place] = {index << ROW_BITS | row.offset, last_for};
            });
        }
    }
    __syncwarp();
    return count;
}

// Reads the notes from the last to the first, which is forward through the columns. A column is
// kept by those for whom it is the last of a row that is still uncovered.
DEVICE void keep_last_columns(const Tables& tables, Holdings& held, RowSets& uncovered,
                              const Item* notes, u32 count) {
    ROLLED for (; count; count -= min(count, LANES)) {
        Item note = lane() < count ? notes[count - 1 - lane()] : Item{0, 0};
        u32 index = note.what >> ROW_BITS;
        Row row = {note.what % (1 << ROW_BITS)};
        Entries column = tables.entries(index);
        // Covering the row of the first note that still stands settles that note.
        ROLLED while (u32 standing = lanes_where(note.who & row.in(uncovered.slices))) {
            u32 source = pop_lowest(standing);
            bool is_same_column = index == from_lane(index, source);
            u32 keepers = united(is_same_column ? note.who & row.in(uncovered.slices) : 0);
            if (lane() == source) atomicOr(held.slices + index, keepers);
            uncovered.remove(tables, from_lane(column, source), keepers);
        }
    }
    __syncwarp();
}

// Prunes the listed columns. `uncovered` and `spare` may hold anything.
DEVICE void prune(const Tables& tables, Holdings& held, u32 everyone,
                  RowSets& uncovered, RowSets& spare, Item* notes) {
    spare.fill(tables.header.row_count, everyone);
    uncovered.fill(tables.header.row_count, everyone);
    find_scarce(tables, held, spare, uncovered);

    uncovered.fill(tables.header.row_count, everyone);
    keep_essential(tables, held, spare, uncovered);

    spare.copy(uncovered);
    u32 count = note_last_columns(tables, held, spare, notes);
    keep_last_columns(tables, held, uncovered, notes, count);
}
