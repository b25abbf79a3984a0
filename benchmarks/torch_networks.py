"""ecgjax's networks in PyTorch, layer for layer. Each takes `(batch, time, channel)`."""

from itertools import pairwise

import torch
from torch import nn
from torch.nn import functional


class ConvBiLSTM(nn.Module):
    def __init__(self, classes=4, width=64):
        super().__init__()
        self.front = nn.Sequential(nn.Conv1d(3, width, 9, padding=4), nn.BatchNorm1d(width))
        self.lstm = nn.LSTM(width, width, 2, bidirectional=True)
        self.head = nn.Linear(2 * width, classes)

    def forward(self, x):
        x = self.front(x.transpose(1, 2)).relu().permute(2, 0, 1)
        return self.head(self.lstm(x)[0]).transpose(0, 1)


class ResNet(nn.Module):
    def __init__(self, classes=4, filters=64):
        super().__init__()

        def conv(before, after, stride=1):
            room = 16 - stride
            pad = nn.ZeroPad1d((room // 2, room - room // 2))
            return nn.Sequential(pad, nn.Conv1d(before, after, 16, stride, bias=False))

        def activate(width, dropout):
            return nn.Sequential(nn.BatchNorm1d(width), nn.ReLU(), nn.Dropout(dropout))

        stem = conv(12, filters), activate(filters, 0), conv(filters, filters), activate(filters, 0)
        self.stem, self.blocks, before = nn.Sequential(*stem), nn.ModuleList(), filters
        for width in (filters, filters, 2 * filters, 2 * filters):
            short = nn.Sequential(nn.MaxPool1d(4), nn.Conv1d(before, width, 1, bias=False))
            long = nn.Sequential(conv(before, width), activate(width, 0.2), conv(width, width, 4))
            self.blocks.append(nn.ModuleList([short, long, activate(width, 0.2)]))
            before = width
        self.head = nn.Linear(5 * before, classes)

    def forward(self, x):
        x = skip = self.stem(x.transpose(1, 2))
        for short, long, activate in self.blocks:
            skip = short(skip) + long(x)
            x = activate(skip)
        return self.head(x.flatten(1))


class LeadContext(nn.Module):
    def __init__(self, width):
        super().__init__()
        self.trust, self.show = nn.Conv1d(width, 1, 1), nn.Conv1d(width, width // 2, 1)
        self.back = nn.Conv1d(width // 2, width, 1)

    def forward(self, x, present, leads):
        weight = (torch.exp(4 * torch.tanh(self.trust(x) / 16)) * present).unflatten(0, (-1, leads))
        shown = self.show(x).relu().unflatten(0, (-1, leads))
        mean = (weight * shown).sum(1) / (weight.sum(1) + 1e-6)
        return (x.unflatten(0, (-1, leads)) + self.back(mean)[:, None]).flatten(0, 1) * present


class UNet(nn.Module):
    def __init__(self, classes=4, widths=(16, 32, 48, 64, 64, 64)):
        super().__init__()
        pairs = list(pairwise(widths))
        self.first = nn.Conv1d(1, widths[0], 14, 2, padding=6)
        self.merges = nn.ModuleList(nn.Conv1d(a, b, 2, 2) for a, b in pairs)
        self.spreads = nn.ModuleList(nn.ConvTranspose1d(b, a, 2, 2) for a, b in pairs)
        self.downs = nn.ModuleList(nn.Conv1d(w, w, 5, padding=2) for w in widths)
        self.ups = nn.ModuleList(nn.Conv1d(w, w, 5, padding=2) for w in widths[:-1])
        self.bottom = nn.Conv1d(widths[-1], widths[-1], 5, padding=4, dilation=2)
        self.going_down = nn.ModuleDict({str(n): LeadContext(widths[n]) for n in (2, 3, 5)})
        self.going_up = nn.ModuleDict({str(n): LeadContext(widths[n]) for n in (1, 3)})
        self.head = nn.Conv1d(widths[0], 2 * classes, 3, padding=1)

    def forward(self, signal):
        batch, time, leads = signal.shape
        x = signal.transpose(1, 2).reshape(-1, 1, time)
        present, x, skips = x.isfinite().float(), x.nan_to_num(), []
        for level, merge in enumerate([self.first, *self.merges]):
            present = functional.max_pool1d(present, 2)
            x = merge(x) * present
            x = (x + self.downs[level](x).relu()) * present
            if str(level) in self.going_down:
                x = self.going_down[str(level)](x, present, leads)
            skips.append((x, present))
        x = (x + self.bottom(x).relu()) * present
        for level, (skip, present) in reversed(list(enumerate(skips[:-1]))):
            x = (skip + self.spreads[level](x)) * present * 0.5**0.5
            x = (x + self.ups[level](x).relu()) * present
            if str(level) in self.going_up:
                x = self.going_up[str(level)](x, present, leads)
        return self.head(x).transpose(1, 2).reshape(batch, leads, time, -1).transpose(1, 2)
