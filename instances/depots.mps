NAME depots
ROWS
 N total
 G Alder
 G Birch
 G Cedar
 G Elm
 G Fir
 L Hazel
COLUMNS
 north total 3 Alder 1
 north Birch 1
 east total 2.5 Birch 1
 east Cedar 1
 south total 4 Cedar 1
 south Elm 1 Fir 1
 west total 1.5 Fir 1
 west Hazel -1
 Mühle total 6 Alder 1
 Mühle Birch 1 Elm 1
 Mühle Hazel -1
RHS
 rhs Alder 1 Birch 1
 rhs Cedar 1 Elm 1
 rhs Fir 1 Hazel -1
BOUNDS
 BV bound north
 BV bound east
 BV bound south
 BV bound west
 BV bound Mühle
ENDATA
