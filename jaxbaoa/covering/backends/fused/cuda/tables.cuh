// A problem as the kernels read it. `tables.py` writes this layout.
#pragma once
#include "warp.cuh"

// A row, as the offset in bytes of its word in an array. That saves a shift at every entry.
struct Row {
    u32 offset;
    template <class Word> DEVICE Word& in(Word* words) const { return *(Word*)((char*)words + offset); }
};

// A column's entries go from `first` up to `end`.
struct alignas(8) Entries { u32 first, end; };

// A cost in whole units, as two limbs. `instance.py` explains them.
struct alignas(8) Total {
    u32 high, low;
    DEVICE bool operator<(const Total& other) const {
        return high < other.high || (high == other.high && low < other.low);
    }
};

// Eight entries, which a lane reads at once. Every column starts a new octet, and its last one is
// filled up with padding rows.
struct alignas(16) Octet {
    u32 pairs[4];
    DEVICE Row operator[](u32 k) const { return {k % 2 ? pairs[k / 2] >> 16 : pairs[k / 2] & 0xffff}; }
};

// A lane's own column, with its first octet at hand. For a short column that is all of it.
struct OwnColumn {
    const Octet* octets;
    u32 count;
    Octet first;  // of an empty column, it has only padding rows

    // It asks for the next octet before it uses one, so that it needn't wait for it.
    template <class Visit> DEVICE void each_octet(Visit visit) const {
        Octet rows = first;
        ROLLED for (u32 k = 1; k < count; ++k) {
            Octet coming = octets[k];
            visit(rows);
            rows = coming;
        }
        visit(rows);
    }

    // The last few rows may be padding rows.
    template <class Visit> DEVICE void each_row(Visit visit) const {
        each_octet([&](const Octet& rows) { UNROLLED for (u32 k = 0; k < 8; ++k) visit(rows[k]); });
    }
};

// A column with one gain that it might have. The columns that have offers are the *bidders*, which
// are numbered in the order of their first offers.
struct Offer {
    u32 word;
    DEVICE u32 gain() const { return word % 4096; }
    DEVICE u32 bidder() const { return word / 4096; }
};
struct alignas(16) Bidder { Entries entries; u32 column; };

// The offers are sorted by cost per row, and come in *pages* of 128. A lane reads four of a page at
// once: those at its own index, and at that index plus 32, 64 and 96.
struct alignas(16) FourOffers { Offer offers[4]; };

// The tables are one array of words. It starts with some numbers, and each table's offset.
struct alignas(16) Header {
    u32 row_count, shift, pages;
    u32 bidders, offers, octets, entries, costs, least_gains, cheapest, costliest_first, cost_turns;
};

struct Tables {
    const u32* words;
    Header header;

    DEVICE explicit Tables(const u32* words) : words(words), header(*(const Header*)words) {}

    template <class T> DEVICE const T* table(u32 offset) const { return (const T*)(words + offset); }

    DEVICE Entries entries(u32 column) const { return table<Entries>(header.entries)[column]; }
    DEVICE Total cost(u32 column) const { return table<Total>(header.costs)[column]; }
    DEVICE u32 cheapest(u32 row) const { return table<u32>(header.cheapest)[row]; }
    DEVICE Bidder bidder(Offer offer) const { return table<Bidder>(header.bidders)[offer.bidder()]; }
    DEVICE FourOffers offers(u32 page) const {
        return table<FourOffers>(header.offers)[page * LANES + lane()];
    }
    DEVICE u32 least_gain(u32 page) const { return table<u32>(header.least_gains)[page]; }

    // The columns from the costliest to the cheapest, and each column's index in that order.
    DEVICE u32 costliest(u32 turn) const { return table<u32>(header.costliest_first)[turn]; }
    DEVICE u32 cost_turn(u32 column) const { return table<u32>(header.cost_turns)[column]; }

    // The whole warp visits one column, and each lane gets one of its rows at a time. Past the
    // column's end a lane gets entry 0, which is a padding row.
    template <class Visit> DEVICE void share_rows(Entries column, Visit visit) const {
        ROLLED for (u32 first = column.first; first < column.end; first += LANES)
            visit(Row{table<u16>(header.octets)[first + lane() < column.end ? first + lane() : 0]});
    }

    DEVICE OwnColumn own(Entries column) const {
        const Octet* octets = table<Octet>(header.octets) + column.first / 8;
        return {octets, (column.end - column.first + 7) / 8, *octets};
    }
};

// The entries of the column that another lane has.
DEVICE Entries from_lane(Entries column, u32 source) {
    return {from_lane(column.first, source), from_lane(column.end, source)};
}
