"""The search for cameras that tilt or sweep: weighted local search over a lattice of places.

`lattice` has the places to hover, and `sight` what each can see. `updates` improves a `layout` one station at
a time, `goals` says when it is good enough, and `search` decides how many stations and how long a cycle to
try. Where a sweep can look all around, `places` first chooses the places alone, as a `set_cover`, and
`districts` does that piece by piece for a large area. `tours.engine` runs this search.

A *sweep* is a station's views, taken in turn, and its *cycle* is the time that they take. A *stride* is a
number of steps of the lattice.
"""
