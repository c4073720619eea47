"use strict";
// A run, as helmtree/views/story.py gives it, and what it looked like at any time.

class Story {
  constructor(data) {
    Object.assign(this, data);
    this.nodes.forEach((node, index) => {
      node.index = index;
      node.children = [];
      node.label = (node.role && node.role !== "default" ? `${node.role}: ` : "") + (node.name || node.kind);
      if (node.parent !== null) this.nodes[node.parent].children.push(node);
    });
    this.roots = this.nodes.filter((node) => node.parent === null);
    this.vehicles = Object.entries(this.header.vehicles || {}).map(([name, facts], index) => ({
      ...facts,
      name,
      tint: `v${index % 6}`,
      track: Object.hasOwn(this.tracks, name) ? this.tracks[name] : null,
    }));
  }

  // What a node did before its parent last started no longer counts.
  statesAt(time) {
    const states = [];
    for (const node of this.nodes) {
      const [, began, status, feedback] = node.changes[lastAtMost(node.changes, time, (change) => change[0])] || [];
      const parent = states[node.parent];
      const current = status && (!parent || (parent.status !== "idle" && began > parent.began));
      states.push(current ? { began, status, feedback } : { began: 0, status: "idle", feedback: "" });
    }
    return states;
  }

  spansOf(node) {
    const spans = [];
    let open = null;
    for (const [time, began, status] of node.changes) {
      if (!open || open.began !== began) spans.push((open = { node, began, from: time }));
      open.to = status === "running" && time === node.changes.at(-1)[0] ? this.duration : time;
      open.status = status;
    }
    return spans;
  }

  sampleAt(vehicle, time) {
    const track = vehicle.track;
    if (!track) return null;
    const index = Math.max(lastAtMost(track.t, time), 0);
    const next = Math.min(index + 1, track.t.length - 1);
    const share = next > index ? Math.max(0, (time - track.t[index]) / (track.t[next] - track.t[index] || 1)) : 0;
    const between = (column) => track[column][index] + share * (track[column][next] - track[column][index]);
    const turn = ((track.heading[next] - track.heading[index] + 540) % 360) - 180;
    const { battery, clearance, tool } = track;
    return {
      index, x: between("x"), y: between("y"), speed: between("speed"), heading: track.heading[index] + share * turn,
      battery: battery[index], clearance: clearance[index], tool: tool[index],
    };
  }

  // The inverse of the azimuthal projection, on the sphere that fits WGS84 at the origin.
  geographic(x, y) {
    if (!this.world.origin) return null;
    const radian = Math.PI / 180;
    const lat = this.world.origin[0] * radian;
    const squeeze = 1 - 0.00669438 * Math.sin(lat) ** 2;
    const across = 6378137 / Math.sqrt(squeeze);
    const along = (across * (1 - 0.00669438)) / squeeze;
    const arc = Math.hypot(x, y) / across;
    const bearing = Math.atan2(x, y);
    const to = Math.asin(Math.sin(lat) * Math.cos(arc) + Math.cos(lat) * Math.sin(arc) * Math.cos(bearing));
    const east = Math.atan2(Math.sin(bearing) * Math.sin(arc) * Math.cos(lat), Math.cos(arc) - Math.sin(lat) * Math.sin(to));
    return [(lat + ((to - lat) * across) / along) / radian, ((this.world.origin[1] + east / radian + 540) % 360) - 180];
  }

  positionText(x, y) {
    const degrees = this.geographic(x, y);
    if (!degrees) return `{x: ${+x.toFixed(3)}, y: ${+y.toFixed(3)}}`;
    const [lat, lon] = degrees;
    return `${Math.abs(lat).toFixed(6)} ${lat < 0 ? "S" : "N"}, ${Math.abs(lon).toFixed(6)} ${lon < 0 ? "W" : "E"}`;
  }
}
