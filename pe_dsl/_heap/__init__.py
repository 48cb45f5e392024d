"""All that the library knows about Python's objects: which may change, and how to copy them.

| Module | Job |
|---|---|
| `layouts` | How the state of one object is taken apart and put together. |
| `containers`, `instances`, `functions`, `iterators`, `opaque` | The layouts of each family. |
| `sets` | Copies of a set that keep the order of its items. |
| `standard` | The layouts of the standard library's other classes. |
| `classes` | The one table that gives each object its layout. |
| `graphs` | The one walk over all that some objects hold. |
| `ownership` | Which objects of a graph are also held from outside it. |
| `snapshots` | Copies of a graph as it was; `flat` is their fast path. |
| `given` | Copies of arguments and answers that are not on the list. |
| `suspended` | A quick look for generators, coroutines and open `with`s. |
| `descriptions` | Values that are equal if two graphs are alike. |

The list of what can be copied is closed. An object that is not on it is never guessed at: the
computation that has made it is replayed.
"""
