// The C++ part of the library of shapes.
#include <map>
#include <string>
#include <vector>

namespace shapes {
template <typename T>
struct Table {
  std::vector<T> rows;
  __attribute__((noinline)) static Table *create() { return new Table{{T(40, 'a'), T(50, 'b')}}; }
};
}  // namespace shapes

using Table = shapes::Table<std::string>;

extern "C" long new_table(long) { return reinterpret_cast<long>(Table::create()); }

extern "C" long delete_table(long table) {
  delete reinterpret_cast<Table *>(table);
  return 0;
}

extern "C" long keep_in_map(long key) {
  static std::map<long, std::string> names;
  return static_cast<long>((names[key] = std::string(60, 'c')).size());
}
