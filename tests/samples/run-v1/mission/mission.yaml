helmtree: 1
name: Run folder version 1
vehicles: {odin: {model: twin-boat, start: {at: [0, 0], heading: 90}}}
tree: [arm, go_to: [12, 0], log: There]
