#include "formats/ampl/provenance.hpp"

namespace gradproj::ampl {

Provenance::Provenance(bool is_enabled, std::size_t entity_count, WorkBudget& budget)
    : is_enabled_(is_enabled),
      budget_(budget),
      links_{Link{.is_marked = true}},
      obstacles_(is_enabled ? entity_count : 0) {}

Origin Provenance::add(const Link& link) {
  budget_.spend_bytes(sizeof(Link));
  links_.push_back(link);
  return static_cast<Origin>(links_.size() - 1);
}

Origin Provenance::element(int entity, Key key, Origin source) {
  if (!is_enabled_) return kNoOrigin;
  budget_.spend_bytes(key.size_bytes());
  const auto key_begin = static_cast<std::uint32_t>(keys_.size());
  keys_.insert(keys_.end(), key.begin(), key.end());
  return add({source, kNoOrigin, entity, key_begin, static_cast<std::uint8_t>(key.size())});
}

void Provenance::mark(Origin origin, Obstacle obstacle) {
  if (links_[static_cast<std::size_t>(origin)].is_marked) return;
  std::vector<Origin> waiting{origin};
  while (!waiting.empty()) {
    Link& link = links_[static_cast<std::size_t>(waiting.back())];
    waiting.pop_back();
    if (link.is_marked) continue;
    link.is_marked = true;
    waiting.push_back(link.first);
    waiting.push_back(link.second);
    if (link.entity < 0) continue;
    Keyed<Obstacle>& marked = obstacles_[static_cast<std::size_t>(link.entity)];
    const Key key = Key(keys_).subspan(link.key_begin, link.key_size);
    if (marked.find(key) == nullptr) marked.assign(key, obstacle, budget_);
  }
}

}  // namespace gradproj::ampl
