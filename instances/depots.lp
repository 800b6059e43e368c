Minimize
 total: 3 north + 2.5 east + 4 south + 1.5 west + 6 Mühle
Subject To
 Alder: north + Mühle >= 1
 Birch: north + east + Mühle >= 1
 Cedar: east + south >= 1
 Elm: south + Mühle >= 1
 Fir: south + west >= 1
 Hazel: - west - Mühle <= -1
Binary
 north east south west Mühle
End
