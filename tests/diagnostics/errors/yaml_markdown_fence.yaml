```yaml
nextevent: 1
```
