"use strict";
// The world under a map: water, land, obstacles, fence, areas and places.

const MOST_PLACE_LABELS = 60;

class Chart {
  constructor(world) {
    this.world = world;
    this.paths = {};
    for (const layer of ["extent", "shoals", "land", "piers", "obstacles", "fence"]) {
      this.paths[layer] = pathOf(world[layer] || [], true);
    }
    this.paths.areas = Object.values(world.areas || {}).map((rings) => pathOf(rings, true));
  }

  paint(context, view) {
    const { world, paths } = this;
    const open = world.water ? "water" : "ground";
    context.fillStyle = colour(world.extent?.length ? "beyond" : open);
    context.fillRect(0, 0, view.width, view.height);
    view.inMetres(context, (pixel) => {
      fillPath(context, paths.extent, open);
      fillPath(context, paths.shoals, "shoal");
      fillPath(context, paths.land, "land");
      strokePath(context, paths.land, "shore", pixel);
      for (const solid of [paths.piers, paths.obstacles]) {
        fillPath(context, solid, "pier");
        strokePath(context, solid, "pier", pixel);
      }
      for (const area of paths.areas) {
        fillPath(context, area, "area", 0.07);
        strokePath(context, area, "area", pixel, { alpha: 0.6 });
      }
      strokePath(context, paths.fence, "fence", 1.5 * pixel, { dash: [8 * pixel, 5 * pixel] });
    });
  }

  paintNames(context, view) {
    const places = Object.entries(this.world.places || {});
    const taken = [];
    for (const [name, at] of places) {
      const [x, y] = view.pixel(...at);
      if (x < -50 || y < -50 || x > view.width || y > view.height + 50) continue;
      const ring = new Path2D();
      ring.arc(x, y, 3.5, 0, 2 * Math.PI);
      fillPath(context, ring, "panel");
      strokePath(context, ring, "ink", 1.4);
      if (taken.length < MOST_PLACE_LABELS && taken.every(([u, v]) => Math.abs(u - x) > 60 || Math.abs(v - y) > 14)) {
        taken.push([x, y]);
        haloText(context, name, x + 7, y + 15);
      }
    }
  }
}
