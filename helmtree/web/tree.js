"use strict";
// The tree, with each node's state. Branches fold, and are built only when first opened.

const SIGNS = { running: "▶", success: "✓", failure: "✕", halted: "■", idle: "" };
const UNFOLDED_NODES = 150;

class TreeView {
  constructor(container, onSelect) {
    this.onSelect = onSelect;
    this.body = element("div", { className: "scroll tree" });
    const search = element("input", { type: "search", className: "control", placeholder: "Find a node", "aria-label": "Find a node" });
    search.oninput = () => this.find(search.value, -1);
    search.onkeydown = (event) => event.key === "Enter" && this.find(search.value, this.selected?.index ?? -1);
    container.append(element("div", { className: "bar" }, element("h2", {}, "Tree"), search), this.body);
  }

  show(story) {
    const shape = story.nodes.map((node) => `${node.id} ${node.label} ${node.brief}`).join("\n");
    this.story = story;
    if (shape === this.shape) return;
    this.shape = shape;
    this.rows = new Map();
    this.states = [];
    this.selected = null;
    const [tree, ...failsafes] = story.roots;
    const list = (nodes) => element("ul", {}, ...nodes.map((node) => this.item(node)));
    this.body.replaceChildren(list(tree ? [tree] : []));
    if (failsafes.length) this.body.append(element("h2", {}, "Failsafes"), list(failsafes));
    const waiting = story.roots.filter((root) => root.role !== "default");
    for (const node of waiting) {
      if (node !== tree && this.rows.size + node.children.length > UNFOLDED_NODES) continue;
      this.fold(node, false);
      waiting.push(...node.children.filter((child) => child.children.length));
    }
  }

  item(node) {
    const row = { sign: element("span", { className: "sign" }), brief: element("span", { className: "brief" }, node.brief) };
    const className = node.children.length ? "node parent" : "node";
    const box = element("button", { type: "button", className, title: `${node.kind} ${node.brief}` },
      row.sign, element("span", { className: "label" }, node.role === "default" ? "default" : node.label), row.brief);
    box.onclick = () => this.onSelect(this.story.nodes[node.index]);
    if (node.children.length) row.fold = button(`▸ ${node.children.length}`, "Fold or unfold", () => this.fold(node, row.open), "fold");
    row.line = element("div", { className: "row idle", "data-node": node.id }, box, row.fold);
    row.item = element("li", {}, row.line);
    this.rows.set(node.index, row);
    this.refresh(node.index);
    return row.item;
  }

  fold(node, folded) {
    const row = this.rows.get(node.index);
    if (!row.fold || row.open === !folded) return;
    if (!row.list) {
      row.list = row.item.appendChild(element("ul"));
      for (const child of node.children) row.list.append(this.item(child));
    }
    row.open = !folded;
    row.list.hidden = folded;
    row.fold.textContent = folded ? `▸ ${node.children.length}` : "▾";
    row.fold.setAttribute("aria-expanded", row.open);
  }

  reveal(node, scroll = true) {
    if (node.parent !== null) {
      this.reveal(this.story.nodes[node.parent], false);
      this.fold(this.story.nodes[node.parent], false);
    }
    if (!scroll) return;
    const [line, frame] = [this.rows.get(node.index).line, this.body].map((part) => part.getBoundingClientRect());
    if (line.top < frame.top || line.bottom > frame.bottom) this.body.scrollTop += line.top - frame.top - frame.height / 2;
    this.body.scrollLeft += Math.min(line.right - frame.right + 8, line.left - frame.left - 8);
  }

  refresh(index) {
    const row = this.rows.get(index);
    const { status = "idle", feedback = "" } = this.states[index] || {};
    const node = this.story.nodes[index];
    const said = feedback && (status === "running" || (status === "failure" && !node.children.length));
    const look = `row ${status}${index === this.selected?.index ? " selected" : ""}`;
    const words = said ? feedback : node.brief;
    if (row.look === look && row.words === words) return;
    Object.assign(row, { look, words });
    row.line.className = look;
    row.item.className = status === "running" ? "live" : "";
    row.sign.textContent = SIGNS[status];
    row.brief.textContent = words;
    row.brief.className = said ? "brief said" : "brief";
  }

  // The view follows the running leaf whenever that changes.
  setStates(states) {
    this.states = states;
    for (const index of this.rows.keys()) this.refresh(index);
    const busy = this.story.nodes.findLast((node) => states[node.index].status === "running");
    if (busy && busy.index !== this.followed) this.reveal(busy);
    this.followed = busy?.index;
  }

  select(node) {
    const before = this.selected;
    this.selected = node;
    this.reveal(node);
    for (const changed of [before, node]) if (changed) this.refresh(changed.index);
  }

  find(text, after) {
    const wanted = text.trim().toLowerCase();
    const found = this.story.nodes.filter((node) => `${node.kind} ${node.label} ${node.brief}`.toLowerCase().includes(wanted));
    if (wanted && found.length) this.onSelect(found.find((node) => node.index > after) || found[0]);
  }
}
